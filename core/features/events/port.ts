export interface Events {
  /**
   * Sends one event to the open streams with these connection ids, on any instance, and resolves once the bus has it.
   * A stream's connection id is the query of its URL, as in `/api/watch/info?7f3a`. Unknown ids are passed over.
   */
  send(connectionIds: string[], data: string): Promise<void>;
}

/** Carries lines of text to every instance that listens, the sender included. Those that are awaited keep their order. */
export interface Bus {
  publish(message: string): Promise<void>;
  subscribe(listener: Listener): Subscription;
}

export interface Listener {
  /** Must not throw. */
  onMessage(message: string): void;
  /** Listening has begun, or begun again. What was sent before is lost. */
  onReady?(): void;
  /** Nothing arrives from now until the next `onReady`. */
  onLost?(): void;
}

/** Reconnects by itself until it is closed. */
export interface Subscription {
  close(): Promise<void>;
}

/** PostgreSQL's LISTEN, on a connection of its own. A build-time feature asks for it with `notificationsImport`. */
export interface Notifications {
  /** `connection` names one of the manifest's connections. The channel's name is taken as `pg_notify` takes it. */
  listen(channel: string, listener: Listener, connection?: string): Subscription;
}

declare module '../../feature.ts' {
  interface Ports {
    /** There when an endpoint has an event stream. */
    events: Events;
    bus: Bus;
    notifications: Notifications;
  }
}
