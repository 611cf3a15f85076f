/* gate.h: how a checkpoint finds an instant between actions.
 *
 * A writer is inside the gate while it changes a tree or its journal, and never waits there for
 * another transaction. Entering writes only the writer's own pass. */
#ifndef TP_TXN_GATE_H
#define TP_TXN_GATE_H

#include "base/registry.h"
#include "os/thread.h"

/* All zeros is an open gate. */
typedef struct {
    atomic_bool closed;
    tp_event opened;
    tp_registry passes;
} tp_gate;

typedef struct {
    tp_member member;
    atomic_bool inside;
} tp_gate_pass;

/* The pass must last as long as the gate. */
static inline void tp_gate_issue(tp_gate *gate, tp_gate_pass *pass)
{
    tp_registry_add(&gate->passes, &pass->member);
}

void tp_gate_wait_and_enter(tp_gate *gate, tp_gate_pass *pass);

static inline void tp_gate_enter(tp_gate *gate, tp_gate_pass *pass)
{
    atomic_store(&pass->inside, true);
    if (TP_UNLIKELY(atomic_load(&gate->closed)))
        tp_gate_wait_and_enter(gate, pass);
}

static inline void tp_gate_leave(tp_gate_pass *pass)
{
    atomic_store_explicit(&pass->inside, false, memory_order_release);
}

/* Returns once nobody is inside. One thread at a time. */
void tp_gate_close(tp_gate *gate);
void tp_gate_open(tp_gate *gate);

#endif
