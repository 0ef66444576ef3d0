<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-calplane-calibration">
    <comment>Calplane calibration</comment>
    <icon name="calplane"/>
    <glob pattern="*.cpcal"/>
  </mime-type>
  <mime-type type="application/x-calplane-kit">
    <comment>Calplane kit</comment>
    <icon name="calplane"/>
    <glob pattern="*.cpkit"/>
  </mime-type>
</mime-info>
