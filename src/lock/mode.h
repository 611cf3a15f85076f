/* mode.h: the five lock modes, as tables. */
#ifndef TP_LOCK_MODE_H
#define TP_LOCK_MODE_H

#include "base/base.h"

#define TP_LOCK_NONE ((tp_lock_mode)0)
#define TP_LOCK_MODES 6

static inline bool tp_modes_conflict(tp_lock_mode a, tp_lock_mode b)
{
    static const bool conflict[TP_LOCK_MODES][TP_LOCK_MODES] = {
        /*           -  IS IX S  SIX X */
        /* -   */ {0, 0, 0, 0, 0, 0},
        /* IS  */ {0, 0, 0, 0, 0, 1},
        /* IX  */ {0, 0, 0, 1, 1, 1},
        /* S   */ {0, 0, 1, 0, 1, 1},
        /* SIX */ {0, 0, 1, 1, 1, 1},
        /* X   */ {0, 1, 1, 1, 1, 1},
    };
    return conflict[a][b];
}

/* The weakest mode that is as strong as both. Apart from IX and S the modes form a line. */
static inline tp_lock_mode tp_mode_join(tp_lock_mode a, tp_lock_mode b)
{
    if ((a == TP_LOCK_IX && b == TP_LOCK_S) || (a == TP_LOCK_S && b == TP_LOCK_IX))
        return TP_LOCK_SIX;
    return a > b ? a : b;
}

static inline bool tp_mode_covers(tp_lock_mode held, tp_lock_mode wanted)
{
    return tp_mode_join(held, wanted) == held;
}

/* Whether a lock on the whole makes `wanted` needless on a part. */
static inline bool tp_mode_covers_parts(tp_lock_mode held, tp_lock_mode wanted)
{
    return held == TP_LOCK_X || (held >= TP_LOCK_S && tp_mode_covers(TP_LOCK_S, wanted));
}

/* What must be held on the whole to take `mode` on a part. */
static inline tp_lock_mode tp_mode_intention(tp_lock_mode mode)
{
    return tp_mode_covers(TP_LOCK_S, mode) ? TP_LOCK_IS : TP_LOCK_IX;
}

/* Intention modes never conflict with each other. */
static inline bool tp_mode_is_intention(tp_lock_mode mode)
{
    return mode <= TP_LOCK_IX;
}

static inline const char *tp_mode_name(tp_lock_mode mode)
{
    static const char *const names[TP_LOCK_MODES] = {"no", "IS", "IX", "S", "SIX", "X"};
    return names[mode];
}

#endif
