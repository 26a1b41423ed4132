name: fetalbeat
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
