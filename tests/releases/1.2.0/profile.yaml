# Settings for "canbatt apply".
version: 1
devices:
  charger:
    type: adel
    settings:
      config.bulk_voltage: 2.425  # V/cell
      config.max_bulk_time: 15  # h
      config.min_bulk_time: 2  # min
      config.absorption_voltage: 2.375  # V/cell
      config.max_absorption_time: 4  # h
      config.min_absorption_time: 15  # min
      config.return_amps_threshold: 6  # %
      config.return_amps_time: 30  # s
      config.trickle_voltage: 2.25  # V/cell
      config.return_to_bulk_voltage: 2.13  # V/cell
      config.return_to_bulk_delay: 30  # s
      config.battery_type: agm
      config.switchoff_voltage: 2.183  # V/cell
      config.max_charge_current: 3.5  # A
      config.switchoff_delay: 10  # s
  equalizer:
    type: vanner80
    settings:
      config.cells: 6  # (as last written)
      config.charge_efficiency: 1.6  # % (as last written)
      config.peukert_capacity: 1.07  # Ah (as last written)
      config.peukert_exponent: 1.008  # (as last written)
      config.temperature_constant: 1.009  # (as last written)
      config.rated_temperature: 1.1  # degC (as last written)
      config.endpoint_voltage: 1.011  # V (as last written)
      config.charge_threshold: 1.12  # A (as last written)
      config.discharge_threshold: -5.25  # A (as last written)
      config.boost_charge_threshold: 1.14  # A (as last written)
      config.start_threshold: 2.5  # A (as last written)
      config.cold_start_threshold: 2.6  # A (as last written)
      config.capacity: 1.17  # Ah (as last written)
      config.cranking_current: 2.8  # A (as last written)
      config.trip_voltage: 1.019  # V (as last written)
      config.capacity_rating: 1.2  # (as last written)
      config.current_low_full_scale: 3.1  # A (as last written)
      config.current_high_full_scale: 3.2  # A (as last written)
      config.over_voltage: 30.5  # V (as last written)
      config.under_voltage: 23.5  # V (as last written)
      config.fault_delay: 26  # s (as last written)
