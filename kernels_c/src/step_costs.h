/* step_costs.h: what each step of work costs on four leads, in thousands of Cortex-M4 instructions.
 *
 * The pipeline waits after a step until its pushes have paid for it, which bounds the load. The
 * figures are rough, but results depend on them. Its twin is model/step_costs.py. */
#ifndef FETALBEAT_STEP_COSTS_H
#define FETALBEAT_STEP_COSTS_H

/* What each push pays: 4.5 million a second. */
#define COST_PAID 9

#define COST_ENVELOPE 21
#define COST_GUESS 25
#define COST_SHAPE_ROW 10
#define COST_NOISE_BLOCKS 5
#define COST_DESIGN 12
#define COST_SCAN_BLOCKS 29
#define COST_CHOOSE 3
#define COST_CYCLE_PIECE 7
#define COST_MATERNAL_BEAT 22
#define COST_SUBTRACT 10
#define COST_MATERNAL_SCAN 26
#define COST_MEASURE 22
#define COST_WHITEN 9
#define COST_CANDIDATE 14
#define COST_FOLLOW 11
#define COST_LEARN 12
#define COST_JUDGE 20
#define COST_CLASSIC 30
#define COST_SMALL 2

#endif
