-- Maps one table whose rows are on two other servers. Each of them has:
--
--     CREATE TABLE orders (region text, id int, item text, total int, PRIMARY KEY (region, id));
--
-- psql -v east=HOST -v west=HOST -v database=NAME -f shards.sql

CREATE EXTENSION postgres_fdw;
CREATE SERVER east FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host :'east', dbname :'database', port '5432');
CREATE SERVER west FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host :'west', dbname :'database', port '5432');
CREATE USER MAPPING FOR CURRENT_USER SERVER east OPTIONS (user :'USER');
CREATE USER MAPPING FOR CURRENT_USER SERVER west OPTIONS (user :'USER');

CREATE SCHEMA shop;
CREATE TABLE shop.orders (region text NOT NULL, id int NOT NULL, item text, total int) PARTITION BY LIST (region);
CREATE FOREIGN TABLE shop.orders_east PARTITION OF shop.orders FOR VALUES IN ('east')
    SERVER east OPTIONS (schema_name 'public', table_name 'orders');
CREATE FOREIGN TABLE shop.orders_west PARTITION OF shop.orders FOR VALUES IN ('west')
    SERVER west OPTIONS (schema_name 'public', table_name 'orders');
ANALYZE shop.orders;

SELECT rdf_map_schema('shop', 'http://example.com/', keys => '{"orders": ["region", "id"]}');
SELECT rdf_set_prefix('orders', 'http://example.com/orders#');
