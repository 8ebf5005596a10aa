import type { Bus, Listener } from './port.ts';

export function memoryBus(): Bus {
  const listeners = new Set<Listener>();

  return {
    async publish(message) {
      for (const listener of listeners) listener.onMessage(message);
    },

    subscribe(listener) {
      listeners.add(listener);
      listener.onReady?.();
      return { close: async () => void listeners.delete(listener) };
    },
  };
}
