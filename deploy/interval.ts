export { parseInterval } from '../core/values/interval.ts';
