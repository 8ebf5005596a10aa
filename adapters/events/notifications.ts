import { tcpSockets } from '../database/tcp-socket.ts';
import { notificationsOver } from './postgres-listener.ts';

export const notifications = notificationsOver(tcpSockets);
