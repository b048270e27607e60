# A simulated 5 MW plant against its energy model, with every item that a report should state.
# It clips at noon, and its data hold an outage, a curtailment, a shaded sensor, an error code
# and a gap. Paths are relative to this file.
version: 1

report:
  firm: Example Engineering
  number: R-104
  revision: A
  date: 2025-10-06
  commentary: |
    The plant and its data are **simulated**. The outage of inverter 3 and the two curtailments were
    put there on purpose, and the test leaves them out.
  signatures: [Test engineer, Owner's engineer]

site:
  name: Tracker plant (simulated)
  location: A high desert site
  description: Simulated ground-mounted array of crystalline silicon on four central inverters
  maintenance: The simulated modules are clean throughout
  latitude: 35.0
  longitude: -106.0
  timezone: Etc/GMT+7  # standard time, 7 hours behind UTC, all year

system:
  dc_kw: 6800
  ac_kw: 5000
  tracker: {max_angle: 60, gcr: 0.33}

measured:
  files: [../data_samples/tracker-plant/scada.csv]
  channels:  # units come from the file's units row
    power: Meter
    poa: "POA *"  # every column that matches; sensors are averaged
    temp_air: Ambient
    wind_speed: Wind
    inverter_power: "Inverter *"  # lets the test see a single inverter trip

model:
  files: [../data_samples/tracker-plant/model.csv]  # PVsyst's columns need no mapping

capacity:
  averaging: 5min
  reporting_conditions: {poa: 750, temp_air: 22, wind_speed: 3}
  acceptance: {min_ratio: 0.97}
  sky: Clear and partly cloudy days
  # Unless filters are listed, the default criteria of clause 9.1 apply.

instruments:
  poa:
    type: pyranometer
    model: Simulated class A
    serial: SIM-01, SIM-02
    description: Two thermopile pyranometers that turn with the trackers
    location: On the torque tube, mid-array
    tilt: 0  # at noon
    azimuth: 180
    calibration_lab: None (simulated)
    calibration_method: Simulated
    calibration_date: 2025-06-02
    calibration_constant: 10.0 µV per W/m²
    corrections: None
    uncertainty: {pct: 2.0, k: 2}
  power:
    model: Simulated revenue meter
    serial: SIM-03
    description: Three-phase, class 0.2, with instrument transformers
    location: Point of interconnection
    calibration_lab: None (simulated)
    calibration_date: 2025-05-12
    uncertainty: {pct: 0.5, k: 2}
  temp_air:
    model: Simulated Pt100
    serial: SIM-04
    description: In a radiation shield
    location: Weather mast, 2 m
    calibration_lab: None (simulated)
    calibration_date: 2025-06-02
    uncertainty: {abs: 0.3, k: 2}
  wind_speed:
    model: Simulated cup anemometer
    serial: SIM-05
    description: Three cups
    location: Weather mast, 3 m
    calibration_lab: None (simulated)
    calibration_date: 2025-06-02
    uncertainty: {abs: 0.3, distribution: rectangular}
