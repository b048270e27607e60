from .model.expectation import Expectation as Expectation
from .rating import Rating as Rating
from .review.second_look import ReviewedResult as ReviewedResult
from .selection.selected import Selection as Selection
from .selection.selected import regress as regress
from .uncertainty import Budget as Budget
from .verdict.acceptance import Verdict as Verdict
