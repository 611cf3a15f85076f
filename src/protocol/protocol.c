#include "protocol/protocol.h"

const tp_protocol *tp_protocol_find(const char *name)
{
    static const tp_protocol *const protocols[] = {&tp_protocol_rigorous_2pl};
    for (size_t i = 0; i < TP_COUNT_OF(protocols); i++) {
        if (strcmp(protocols[i]->name, name) == 0)
            return protocols[i];
    }
    return NULL;
}
