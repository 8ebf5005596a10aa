// `npm start`: `pgfront dev` in this folder. Further arguments are passed on.

process.chdir(import.meta.dirname);
process.argv.splice(2, 0, 'dev');
await import('../deploy/cli/main.ts');
