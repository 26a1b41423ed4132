# The choices in Kconfig as the macros of stream.h, for Zephyr and ESP-IDF.
set(FETALBEAT_DEFINITIONS
  FB_MAX_ABDOMINAL=${CONFIG_FETALBEAT_MAX_ABDOMINAL}
  FB_MAX_CHEST=${CONFIG_FETALBEAT_MAX_CHEST})
foreach(part CLASSIC UTERUS)
  if(NOT CONFIG_FETALBEAT_WITH_${part})
    list(APPEND FETALBEAT_DEFINITIONS FB_WITH_${part}=0)
  endif()
endforeach()
