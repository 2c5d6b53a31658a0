# Written by the M-Bus demo. It stands in for default_config, which would search the network.
homeassistant:
  name: M-Bus demo
  country: CH
  currency: CHF
  unit_system: metric
  time_zone: !env_var TZ
  auth_mfa_modules: []

automation: !include automations.yaml
script: !include scripts.yaml

brands:
energy:
frontend:
history:
logbook:
logger:
  default: warning
  logs:
    aiohttp_fast_zlib: error
my:
person:
scene:
system_health:
usb:
