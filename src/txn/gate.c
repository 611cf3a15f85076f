#include "txn/gate.h"

void tp_gate_wait_and_enter(tp_gate *gate, tp_gate_pass *pass)
{
    do {
        atomic_store(&pass->inside, false);
        unsigned ticket = tp_event_ticket(&gate->opened);
        if (atomic_load(&gate->closed))
            tp_event_wait(&gate->opened, ticket, TP_NO_DEADLINE);
        atomic_store(&pass->inside, true);
    } while (atomic_load(&gate->closed));
}

void tp_gate_close(tp_gate *gate)
{
    atomic_store(&gate->closed, true);
    for (tp_gate_pass *pass = tp_registry_first(&gate->passes); pass != NULL;
         pass = tp_member_next(&pass->member)) {
        for (unsigned rounds = 0; atomic_load(&pass->inside);)
            tp_back_off(&rounds);
    }
}

void tp_gate_open(tp_gate *gate)
{
    atomic_store(&gate->closed, false);
    tp_event_signal(&gate->opened);
}
