# A simulated array with every commissioning test, and faults planted for each to find.
# Any one of the five sections also runs alone. docs/commissioning.md lists the keys.
version: 1

site:
  name: Orchard array (simulated)
  location: A simulated site in New Mexico
  latitude: 35
  longitude: -106
  timezone: Etc/GMT+7

system: {dc_kw: 285.9, ac_kw: 250, tilt: 20, azimuth: 180, gamma_pct: -0.36}

measured:
  files: [../data_samples/commissioning/logger.csv]
  channels:
    power: Meter (kW)
    poa: POA (W/m2)
    temp_air: Ambient (C)
    wind_speed: Wind (m/s)

performance:
  derates: {inverter: 0.97, wiring: 0.98, mismatch: 0.985, nameplate: 0.99, shade: 0.97}
  power_period: {start: 2025-03-17, end: 2025-03-30}  # the energy index takes the whole year
  baseline: {start: 2025-01-01, end: 2025-05-31}
  predicted_kwh: [33000, 35000, 47000, 52000, 56000, 54000, 52000, 50000, 46000, 42000, 34000, 31000]
  readings:  # by hand, for the PKs method
    - {time: 2025-03-18 10:30, power_kw: 217.1, poa: 890, temp_module: 33.5}
    - {time: 2025-03-18 12:30, power_kw: 240.2, poa: 1005, temp_module: 37.9}
    - {time: 2025-03-19 14:30, power_kw: 193.8, poa: 810, temp_module: 34.6}
    - {time: 2025-03-20 13:30, power_kw: 178.9, poa: 715, temp_air: 13.2, wind_speed: 4.4}
    - {time: 2025-03-20 14:30, power_kw: 141.5, poa: 575, temp_air: 14.2, wind_speed: 4.2}
  uncertainty:  # each as its effect on the index
    measured_pct: 1
    irradiance_pct: 4
    temperature_pct: 1
    soiling_pct: 4
    wiring_pct: 1
    inverter_pct: 1
    module_pct: 2
    orientation_pct: 2
  inverter: Simulated 250 kW inverter
  tested_by: Simulation
  equipment: Simulated meter, pyranometer and weather station

iv:
  files: [../data_samples/commissioning/curves.csv]
  modules_per_string: 20
  module:
    name: Simulated 72-cell module
    pmp_w: 397.1
    isc_a: 10.39
    voc_v: 49.14
    imp_a: 9.82
    vmp_v: 40.43
    alpha_pct: 0.048
    beta_pct: -0.297
    gamma_pct: -0.362
    max_system_v: 1500
  tested_by: Simulation
  equipment: Simulated curve tracer and reference cell

insulation:
  files: [../data_samples/commissioning/insulation.csv]
  min_mohm: 1
  min_mohm_by_type: {DC feeder: 100}
  tested_by: Simulation
  equipment: Simulated insulation tester
  temperature_method: Weather station
  humidity_method: Hand-held hygrometer

thermal:
  files: [../data_samples/commissioning/thermal/*.csv]  # grids and spot readings; FLIR JPEGs too
  log: ../data_samples/commissioning/thermal-log.csv
  poa: 950  # for the readings that give none
  ac_kw: 235
  max_c: {module: 85, fuse holder: 90}
  population: {module: 720, fuse holder: 36}
  tested_by: Simulation
  equipment: Simulated infrared camera

shade:
  files: [../data_samples/commissioning/skyline.csv]
  min_access_pct: 90
  # weather: typical-year.epw  # TMY3, EPW, PVGIS, NSRDB or SolarAnywhere; else a clear sky
  tested_by: Simulation
  equipment: Simulated skyline survey
