/* Serves `ack`, with which someone who may write says that a finding is known. */
#pragma once

#include "daemon/clients/write_request.h"

bool ack_request_serve(struct service *service, struct client *client, struct request *request,
                       struct problem *problem);
