# A simulated solar street light, taken through the five stand-alone tests of NREL/TP-520-27031.
# Remove `measured`, `instruments` and `phases` to plan a test. Remove `phases` alone to have
# them proposed from the log.
version: 1

site:
  name: Street light (simulated)
  timezone: Etc/GMT+7

system: {tilt: 45}

measured:
  files: [../data_samples/street-light/log.csv]
  channels:
    poa: Irradiance (W/m2)
    array_current: Array (A)
    load_current: Load (A)
    battery_voltage: Battery (V)
    battery_voltage_min: Battery min (V)
    battery_voltage_max: Battery max (V)
    battery_current: Battery (A)  # positive when charging
    array_voltage: Array (V)
    load_voltage: Load (V)
    temp_battery: Battery (degC)
    # Also read: temp_air, temp_module, temp_controller and load_sensor

instruments:  # a sensor that is not listed takes the accuracy of 4.2.2
  poa: {type: Pyranometer, tilt: 45, calibration_constant: 11.2 µV per W/m², calibration_date: 2025-06-12}
  array_current: {type: Shunt, calibration_constant: 10 mV per A, uncertainty: {abs: 0.02}}
  load_current: {type: Shunt, calibration_constant: 10 mV per A, uncertainty: {abs: 0.02}}
  battery_current: {type: Shunt, calibration_constant: 10 mV per A, uncertainty: {abs: 0.02}}

standalone:
  array_imp_a: 5.0
  load_current_a: 2.0  # as specified; results use the measured one
  run_time_h: 6        # or twelve values, for a load that follows the season
  # Daily kWh/m² on the array at the intended location, January first; or {file: tmy.epw, tilt: 45}
  sun_hours: [4.6, 5.2, 5.8, 6.2, 6.2, 6.1, 5.8, 5.8, 5.9, 5.7, 4.9, 4.4]
  test_sun_hours: [5.1, 5.6, 6.3, 6.6, 6.5, 6.4, 6.1, 6.1, 6.3, 6.3, 5.7, 5.0]
  # The share of its rated capacity that the battery gives, by °C; or one number
  temperature_factor: {0: 0.8, 10: 0.89, 25: 1.0, 40: 1.04}
  phases:  # run_time_h is what the load's timer was set to
    average: {start: 2025-11-03, end: 2025-11-09, run_time_h: 6.2}
    minimum: {start: 2025-11-10, end: 2025-11-16, run_time_h: 7.75}
    charge: {start: 2025-11-17, end: 2025-11-22 08:00}
    discharge: {start: 2025-11-22 08:00, end: 2025-11-27}
    recovery: {start: 2025-11-28, end: 2025-12-04, run_time_h: 6.2}

  # The rest is for the System Summary, and all of it is optional.
  test: {start_date: 2025-10-28, end_date: 2025-12-05, facility: Simulation}
  system:
    model: Simulated street light
    load_control: Timer
    intended_location: A sunny site at 35° N
    design_month: 12
    hours_per_sun_hour: 1.5
    days_of_autonomy: 6
    days_to_recovery: 10
  load: {description: LED lamp, voltage_v: 12, power_w: 25, count: 1}
  array:
    material: Crystalline silicon
    configuration: One module
    pmp_w: 88
    vmp_v: 17.6
    voc_v: 21.8
    isc_a: 5.4
    area_m2: 0.62
  controller:
    description: Series PWM
    regulation_v: 14.4
    lvd_v: 11.4
    timer_accuracy_pct: 2
    suits_battery: yes
    sensor_on_battery: {ok: no, note: The controller has no temperature compensation.}
    reverse_current_protection: yes
  battery: {type: Lead-acid AGM, configuration: One battery, voltage_v: 12, capacity_ah: 100}
  mechanical:
    load_kg: 4.5
    array_kg: {specified: 12, measured: 12.6}
    battery_kg: {specified: 38, measured: 39}
    installation_person_hours: 5
    temperature_extremes_minimized: no
    ventilated: yes
    rain_and_insect_resistant: yes
  documentation:
    parts_list: yes
    parts_not_included: yes
    tool_list: no
    mechanical_drawings: yes
    electrical_schematics: {ok: yes, note: Fuse ratings are not shown.}
    installation: yes
    spare_parts: no
    maintenance: yes
    troubleshooting: no
    component_specifications: yes
  inspection:
    [documents_clear, parcels_undamaged, parcels_portable, electrolyte_contained,
     contents_undamaged, parts_complete, safe_to_operate, battery_preconditioned, load_starts,
     installation_complete, sensors_calibrated, indicators_work, maintenance_clear, final_visual,
     final_wiring]
  # photograph: photos/system.jpg
