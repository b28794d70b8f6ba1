#include "timing/coherence/protocol.h"

static const struct qf_protocol_ops *const protocols[] = {
    [QF_COHERENCE_DIRECTORY] = &qf_directory_protocol,
    [QF_COHERENCE_TOKEN] = &qf_token_protocol,
};

const struct qf_protocol_ops *qf_protocol_ops_for(const struct qf_target *target)
{
    return protocols[target->coherence];
}
