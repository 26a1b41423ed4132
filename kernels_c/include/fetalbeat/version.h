/* version.h: the release. `make generate` copies it here from host/fetalbeat/version.py. */
#ifndef FETALBEAT_VERSION_H
#define FETALBEAT_VERSION_H

#define FB_VERSION_MAJOR 0
#define FB_VERSION_MINOR 2
#define FB_VERSION_PATCH 0

#endif
