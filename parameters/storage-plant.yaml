# The simulated tracker plant a year later, with a battery, under a contract that excuses some
# losses and puts a price on the rest. After all that is excused, it is 1.5 % short.
version: 1

site:
  name: Plant with storage (simulated)
  latitude: 35.0
  longitude: -106.0
  timezone: Etc/GMT+7

system:
  dc_kw: 6800
  ac_kw: 5000
  tracker: {max_angle: 60, gcr: 0.33}

measured:
  files: [../data_samples/storage-plant/scada.csv]
  channels:
    power: {columns: Meter, subtract: BESS}  # the battery counts discharge as positive
    poa: "POA *"
    temp_air: Ambient
    wind_speed: Wind
    inverter_power: "Inverter *"
    soiling_ratio: Soiling  # 1 is clean

model:
  files: [../data_samples/tracker-plant/model.csv]

capacity:
  reporting_conditions: {poa: 750, temp_air: 22, wind_speed: 3}
  minimum: {points: 60, days: 5}
  adjustments:
    - soiling: {ratio: measured, model_loss_pct: 0}  # the model has no soiling of its own
    - availability: {min_online_pct: 75}  # one inverter of four is off for five days
    - stated: {name: Degradation, loss_pct: 0.5}
  acceptance:
    tiers:  # the lowest is the limit for a pass
      - {name: Minimum, min_ratio: 0.97}
      - {name: Guaranteed, min_ratio: 1.0}
    damages: {below_ratio: 1.0, per_kw: 1500, basis_kw: 5000, currency: USD}
