/* stack.h: finds the pipeline enough stack on a core that gives loop too little. */
#ifndef FETALBEAT_LIBRARY_STACK_H
#define FETALBEAT_LIBRARY_STACK_H

namespace fetalbeat {

/* Returns when work has. If no memory is left for a stack, work is not called. */
void call_with_stack(void (*work)(void *), void *context);

} // namespace fetalbeat

#endif
