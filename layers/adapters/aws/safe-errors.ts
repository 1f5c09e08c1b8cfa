import type { Logger } from '@aws-lambda-powertools/logger';
import type { MiddlewareObj } from '@middy/core';
import { failureOf, StillRunning, Unavailable } from '../../base/errors.ts';
import { ErrorName } from './protocol.ts';

/**
 * Whatever a function throws is logged by Lambda and kept in the execution's history. This replaces it with an error
 * that holds no record value, named so that the state machine knows whether to retry.
 */
export function safeErrors<Event, Result>(logger: Logger): MiddlewareObj<Event, Result> {
  return {
    onError(request) {
      const original = request.error;
      const { message, permanent } = failureOf(original);
      const isWaiting = original instanceof StillRunning;
      const isFinal = permanent || original instanceof Unavailable;
      const name = isWaiting ? ErrorName.stillRunning : isFinal ? ErrorName.permanent : ErrorName.transient;
      const frames = original?.stack?.replace(original.message, '').split('\n').slice(1, 8);
      logger[isWaiting ? 'info' : 'error'](message, { errorName: name, frames });
      request.error = Object.assign(new Error(message), { name });
    },
  };
}
