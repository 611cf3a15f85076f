#include "store/overflow.h"

/* A chain runs from the value's last page to its first, so that it can be written in one pass, in
 * the value's order, with each page's successor already known. */

tp_overflow_ref tp_overflow_ref_of(tp_bytes cell_value)
{
    tp_overflow_ref ref = {0, 1};
    if (cell_value.size == sizeof ref)
        memcpy(&ref, cell_value.data, sizeof ref);
    return ref;
}

tp_status tp_overflow_write(tp_space *space, tp_tree_id owner, tp_bytes value, tp_overflow_ref *ref)
{
    uint8_t padded[TP_PAGE_SIZE];
    tp_status rc = TP_OK;
    *ref = (tp_overflow_ref){0, (uint32_t)value.size};
    for (size_t at = 0; at < value.size && rc == TP_OK; at += TP_PAGE_SIZE) {
        const uint8_t *data = (const uint8_t *)value.data + at;
        size_t left = value.size - at;
        if (left < TP_PAGE_SIZE) {
            memcpy(padded, data, left);
            memset(padded + left, 0, TP_PAGE_SIZE - left);
            data = padded;
        }
        rc = tp_space_allocate(space, owner, TP_PAGE_OVERFLOW, ref->first, &ref->first);
        if (rc == TP_OK)
            rc = tp_space_write(
                space, &(tp_page_change){ref->first, false, atomic_load(&space->epoch)}, 1, data);
    }
    if (rc != TP_OK) {
        tp_overflow_free(space, *ref);
        ref->first = 0;
    }
    return rc;
}

tp_status tp_overflow_read(tp_space *space, tp_overflow_ref ref, tp_buffer *value)
{
    size_t count = tp_overflow_page_count(ref);
    if (ref.size > TP_MAX_VALUE_SIZE)
        return tp_space_damage(space, ref.first, "starts a value of an impossible size");
    value->size = 0;
    tp_status rc = tp_buffer_reserve(value, count * TP_PAGE_SIZE);
    for (tp_page page = ref.first; count > 0 && rc == TP_OK; count--) {
        tp_page_entry entry = tp_space_entry(space, page);
        if (entry.kind != TP_PAGE_OVERFLOW)
            return tp_space_damage(space, page, "should be part of a value, but is not");
        rc = tp_space_read(space, page, &entry, value->data + (count - 1) * TP_PAGE_SIZE);
        page = entry.next;
    }
    if (rc == TP_OK)
        value->size = ref.size;
    return rc;
}

void tp_overflow_free(tp_space *space, tp_overflow_ref ref)
{
    tp_page page = ref.first;
    for (size_t left = tp_overflow_page_count(ref); page != 0 && left > 0; left--)
        page = tp_space_release(space, page);
}
