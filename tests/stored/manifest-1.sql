CREATE TABLE entries (task TEXT, input TEXT, entry TEXT NOT NULL, PRIMARY KEY (task, input));
INSERT INTO entries VALUES ('shout', '../in/a.txt', '{"name": "a.txt", "sha256": ["7692c3ad3540bb803c020b3aee66cd8887123234ea0c6e7143c0add73ff431ed"], "settings": {"program": "0.1.0+000000000000"}, "status": "done", "cause": "", "result": {"length": 3}, "outputs": ["a.out"]}');
CREATE TABLE stems (stem TEXT PRIMARY KEY, input TEXT NOT NULL, name TEXT NOT NULL);
INSERT INTO stems VALUES ('a', '../in/a.txt', 'a.txt');
CREATE TABLE outputs (path TEXT PRIMARY KEY, sha256 TEXT NOT NULL, replacing TEXT);
INSERT INTO outputs VALUES ('a.out', '2192e8955d5e1ad1651f2f0c637e6f1ac82855747a5f42f978db28669595dc21', NULL);
PRAGMA user_version = 1;
