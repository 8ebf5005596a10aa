import type { Feature } from '../../core/feature.ts';
import { redisAddressOf, redisConnection } from '../store/redis.ts';
import { storeBus } from './store-bus.ts';

export const redisBus: Feature = (app) =>
  storeBus(app, (channel) => async (onMessage, onBreak, signal) => {
    const { ready, close } = redisConnection(redisAddressOf(app), onBreak);
    signal.addEventListener('abort', close);

    const client = await ready;
    await client.subscribe(channel, (message) => onMessage(message));
    return { ping: () => client.ping(), close };
  });
