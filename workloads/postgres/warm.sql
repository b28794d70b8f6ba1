-- Brings a freshly loaded database to the state of one that has long been in use.
CREATE EXTENSION pg_prewarm;
SELECT pg_prewarm(oid) FROM pg_class WHERE relname LIKE 'pgbench%';

-- Under updates, every page holds a dead row, which its next visitor prunes. A page has 55 rows.
\if :updates
UPDATE pgbench_accounts SET abalance = 0 WHERE aid % 55 = 0;
\endif
CHECKPOINT;
