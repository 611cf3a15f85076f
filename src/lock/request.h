/* request.h: the life of one request, at one level of the hierarchy. For src/lock only. */
#ifndef TP_LOCK_REQUEST_H
#define TP_LOCK_REQUEST_H

#include "lock/lock.h"

/* Asks for a lock on `object`, whose hold it updates if the lock is granted at once. */
tp_lock_outcome tp_request_make(tp_locker *locker, tp_lock_hold *hold, const tp_lock_wish *wish);

/* Learns what became of `locker->queued`, and takes it back if `withdraw` and it still waits. */
tp_lock_outcome tp_request_follow_up(tp_locker *locker, bool withdraw);

/* True if that woke a thread. */
bool tp_request_release(tp_locker *locker, tp_lock_request *request);

#endif
