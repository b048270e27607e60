"""What the System Summary's entries mean, for a reader who has not seen the procedure."""

TERMS = {
    "Specified, measured": "What the maker or the buyer states, and what the tests found.",
    "Test dates (B1.1, B1.2)": "From the system's arrival to its last inspection.",
    "Run-time (B2.4)": "How long the load is on in 24 hours.",
    "Intended location (B2.6)": "Where the system is meant to serve. It may be tested elsewhere.",
    "Sun-hour": "One kWh/m² of sunlight on the array: as much as one hour of full sun brings.",
    "Array-to-load ratio": "A day's rated charge from the array, divided by the charge that the "
    "load takes. Below 1 the battery runs down.",
    "Design month (B2.7)": "The month with the lowest ratio. Where the load changes with the "
    "season, it need not be the darkest.",
    "Hours of operation per sun-hour (B2.8)": "How long one sun-hour keeps the load going. "
    "Multiply it by a place's daily sun-hours for the run-time that the array can feed there. "
    "Hours in which a full battery refused the array's charge are left out.",
    "Array Ah over load Ah (B2.8)": "The formula that 5.4.3 prints for the entry above. It has "
    "no unit, and says how far supply exceeded demand during the test.",
    "Days of autonomy (B2.9)": "How many sunless days a full battery carries the load through.",
    "Days to recovery (B2.10)": "How many ordinary days of the design month an empty battery "
    "needs to fill again while it also serves the load.",
    "Standard test conditions (B4.5 to B4.9)": "1,000 W/m² on cells at 25 °C. Vmp and Imp are "
    "where power peaks; Voc is with no current drawn, and Isc with the terminals joined.",
    "Array shield (B4.10)": "A guard against vandals. One in front takes light; one behind "
    "traps heat.",
    "Regulation voltage (B5.4)": "Where the controller starts to hold back the array so as not "
    "to overcharge the battery.",
    "Controller suits the battery (B5.5)": "Its set points are those that this kind of battery "
    "needs.",
    "Temperature sensor (B5.6)": "A cold battery needs a higher charging voltage than a warm one. "
    "The controller can allow for that only if its sensor is on the battery.",
    "Reverse-current protection (B5.7)": "Nothing is harmed if the battery's leads are swapped.",
    "Timer accuracy (B5.8)": "Measured run-time against the setting. Plus means too long, which "
    "costs autonomy.",
    "Low-voltage disconnect (B5.9)": "Where the controller cuts the load off to spare the battery.",
    "Capacity (B6.6)": "Usable capacity is the charge that a full battery gave this load before "
    "the disconnect. The maker's temperature factor turns it into the corrected capacity. A rated "
    "capacity is taken to a lower voltage, usually over 20 hours, and is therefore higher.",
    "Wind load (B7.4)": "The push of a 120 mph (54 m/s) wind on the array's upright outline. The "
    "pole and its fixings must bear it.",
    "Installation time (B7.5)": "Hours of work, added up over everyone who took part.",
    "Battery enclosure (B7.6 to B7.8)": "Cold lowers capacity, charging gives off explosive gas, "
    "and water and insects cause faults.",
    "±": "The uncertainty at about 95 % confidence, from the sensors' accuracy, any gaps and, for "
    "recovery, the scatter about the fitted line.",
}
