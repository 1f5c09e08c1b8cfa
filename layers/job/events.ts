/* What a job that publishes writes its events with. All of it is SQL for DuckDB. */
export { hashOfKey } from '../outputs/topic/entity.ts';
export { change, inEnvelope } from '../outputs/topic/envelope-sql.ts';
export {
  around,
  joined,
  jsonArray,
  jsonObject,
  jsonText,
  member,
  onlyIf,
} from '../outputs/topic/json-sql.ts';
export { payloadTime } from '../outputs/topic/times-sql.ts';
