"""The files of an energy rating: modules, spectra and weather."""
