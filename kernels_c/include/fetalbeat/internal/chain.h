/* chain.h: the tracker's last 15 s of beats, each weighed as evidence of a second heart. */
#ifndef FETALBEAT_CHAIN_H
#define FETALBEAT_CHAIN_H

#include "fetalbeat/internal/beat_rate.h"
#include "fetalbeat/internal/train.h"

#ifdef __cplusplus
extern "C" {
#endif

#define FB_CHAIN_BEATS 44
#define FB_CHAIN_FRAMES 7400

typedef struct {
    int64_t frame;
    int16_t evidence_q8;
    int16_t expected_q8;
    int16_t rival_q8;
    int16_t proof_q8;   /* what it adds to the case for a fetus; under 0 if it tells against one */
    int16_t support_q8; /* the same, for a fetus that is already known */
    int16_t after_mother; /* frames since the start of her cycle */
    uint8_t cycle;        /* which of her beats that is, counted back */
    uint8_t eighth;       /* of her interval */
    bool covered;         /* by her QRS */
    bool may_be_hers;     /* it is covered, in a pause of hers, or where another lay in her cycle */
    bool clear;           /* it would pass for a beat by itself */
    bool absent;          /* a beat would have stood out here, and none does */
} fb_link;

/* Read it freely. Start with a count of 0. */
typedef struct {
    fb_link links[FB_CHAIN_BEATS]; /* the oldest first */
    int count;
} fb_chain;

/* Puts n beats in the place of the links from their time on, and weighs every link anew. */
void fb_chain_join(fb_chain *chain, const fb_beat *beats, int n, const fb_rate *mother,
                   int64_t now);

/* Whether the last links all lie within a quarter of her cycle. */
bool fb_chain_is_locked(const fb_chain *chain);

#ifdef __cplusplus
}
#endif

#endif
