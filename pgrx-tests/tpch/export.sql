-- The mapping's triples as N-Triples lines, with one scan of each table. Nothing in these rows needs escaping.
-- OFFSET 0 makes PostgreSQL build each subject once.
SELECT unnest(ARRAY[
    s || ' <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.com/tpch#Region> .',
    s || ' <http://example.com/tpch#regionkey> "' || r_regionkey || '"^^<http://www.w3.org/2001/XMLSchema#integer> .',
    s || ' <http://example.com/tpch#name> "' || r_name || '" .',
    s || ' <http://example.com/tpch#comment> "' || r_comment || '" .'])
FROM (SELECT '<http://example.com/tpch/region/' || r_regionkey || '>' AS s, * FROM region OFFSET 0) region
UNION ALL
SELECT unnest(ARRAY[
    s || ' <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.com/tpch#Nation> .',
    s || ' <http://example.com/tpch#nationkey> "' || n_nationkey || '"^^<http://www.w3.org/2001/XMLSchema#integer> .',
    s || ' <http://example.com/tpch#name> "' || n_name || '" .',
    s || ' <http://example.com/tpch#comment> "' || n_comment || '" .',
    s || ' <http://example.com/tpch#region> <http://example.com/tpch/region/' || n_regionkey || '> .'])
FROM (SELECT '<http://example.com/tpch/nation/' || n_nationkey || '>' AS s, * FROM nation OFFSET 0) nation
UNION ALL
SELECT unnest(ARRAY[
    s || ' <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.com/tpch#Supplier> .',
    s || ' <http://example.com/tpch#suppkey> "' || s_suppkey || '"^^<http://www.w3.org/2001/XMLSchema#integer> .',
    s || ' <http://example.com/tpch#name> "' || s_name || '" .',
    s || ' <http://example.com/tpch#address> "' || s_address || '" .',
    s || ' <http://example.com/tpch#phone> "' || s_phone || '" .',
    s || ' <http://example.com/tpch#acctbal> "' || s_acctbal || '"^^<http://www.w3.org/2001/XMLSchema#decimal> .',
    s || ' <http://example.com/tpch#comment> "' || s_comment || '" .',
    s || ' <http://example.com/tpch#nation> <http://example.com/tpch/nation/' || s_nationkey || '> .'])
FROM (SELECT '<http://example.com/tpch/supplier/' || s_suppkey || '>' AS s, * FROM supplier OFFSET 0) supplier
UNION ALL
SELECT unnest(ARRAY[
    s || ' <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.com/tpch#Customer> .',
    s || ' <http://example.com/tpch#custkey> "' || c_custkey || '"^^<http://www.w3.org/2001/XMLSchema#integer> .',
    s || ' <http://example.com/tpch#name> "' || c_name || '" .',
    s || ' <http://example.com/tpch#address> "' || c_address || '" .',
    s || ' <http://example.com/tpch#phone> "' || c_phone || '" .',
    s || ' <http://example.com/tpch#acctbal> "' || c_acctbal || '"^^<http://www.w3.org/2001/XMLSchema#decimal> .',
    s || ' <http://example.com/tpch#mktsegment> "' || c_mktsegment || '" .',
    s || ' <http://example.com/tpch#comment> "' || c_comment || '" .',
    s || ' <http://example.com/tpch#nation> <http://example.com/tpch/nation/' || c_nationkey || '> .'])
FROM (SELECT '<http://example.com/tpch/customer/' || c_custkey || '>' AS s, * FROM customer OFFSET 0) customer
UNION ALL
SELECT unnest(ARRAY[
    s || ' <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.com/tpch#Part> .',
    s || ' <http://example.com/tpch#partkey> "' || p_partkey || '"^^<http://www.w3.org/2001/XMLSchema#integer> .',
    s || ' <http://example.com/tpch#name> "' || p_name || '" .',
    s || ' <http://example.com/tpch#mfgr> "' || p_mfgr || '" .',
    s || ' <http://example.com/tpch#brand> "' || p_brand || '" .',
    s || ' <http://example.com/tpch#type> "' || p_type || '" .',
    s || ' <http://example.com/tpch#size> "' || p_size || '"^^<http://www.w3.org/2001/XMLSchema#integer> .',
    s || ' <http://example.com/tpch#container> "' || p_container || '" .',
    s || ' <http://example.com/tpch#retailprice> "' || p_retailprice || '"^^<http://www.w3.org/2001/XMLSchema#decimal> .',
    s || ' <http://example.com/tpch#comment> "' || p_comment || '" .'])
FROM (SELECT '<http://example.com/tpch/part/' || p_partkey || '>' AS s, * FROM part OFFSET 0) part
UNION ALL
SELECT unnest(ARRAY[
    s || ' <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.com/tpch#Partsupp> .',
    s || ' <http://example.com/tpch#availqty> "' || ps_availqty || '"^^<http://www.w3.org/2001/XMLSchema#integer> .',
    s || ' <http://example.com/tpch#supplycost> "' || ps_supplycost || '"^^<http://www.w3.org/2001/XMLSchema#decimal> .',
    s || ' <http://example.com/tpch#comment> "' || ps_comment || '" .',
    s || ' <http://example.com/tpch#part> <http://example.com/tpch/part/' || ps_partkey || '> .',
    s || ' <http://example.com/tpch#supplier> <http://example.com/tpch/supplier/' || ps_suppkey || '> .'])
FROM (SELECT '<http://example.com/tpch/partsupp/' || ps_partkey || '/' || ps_suppkey || '>' AS s, * FROM partsupp OFFSET 0) partsupp
UNION ALL
SELECT unnest(ARRAY[
    s || ' <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.com/tpch#Orders> .',
    s || ' <http://example.com/tpch#orderkey> "' || o_orderkey || '"^^<http://www.w3.org/2001/XMLSchema#integer> .',
    s || ' <http://example.com/tpch#orderstatus> "' || o_orderstatus || '" .',
    s || ' <http://example.com/tpch#totalprice> "' || o_totalprice || '"^^<http://www.w3.org/2001/XMLSchema#decimal> .',
    s || ' <http://example.com/tpch#orderdate> "' || o_orderdate || '"^^<http://www.w3.org/2001/XMLSchema#date> .',
    s || ' <http://example.com/tpch#orderpriority> "' || o_orderpriority || '" .',
    s || ' <http://example.com/tpch#clerk> "' || o_clerk || '" .',
    s || ' <http://example.com/tpch#shippriority> "' || o_shippriority || '"^^<http://www.w3.org/2001/XMLSchema#integer> .',
    s || ' <http://example.com/tpch#comment> "' || o_comment || '" .',
    s || ' <http://example.com/tpch#customer> <http://example.com/tpch/customer/' || o_custkey || '> .'])
FROM (SELECT '<http://example.com/tpch/orders/' || o_orderkey || '>' AS s, * FROM orders OFFSET 0) orders
UNION ALL
SELECT unnest(ARRAY[
    s || ' <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.com/tpch#Lineitem> .',
    s || ' <http://example.com/tpch#linenumber> "' || l_linenumber || '"^^<http://www.w3.org/2001/XMLSchema#integer> .',
    s || ' <http://example.com/tpch#quantity> "' || l_quantity || '"^^<http://www.w3.org/2001/XMLSchema#decimal> .',
    s || ' <http://example.com/tpch#extendedprice> "' || l_extendedprice || '"^^<http://www.w3.org/2001/XMLSchema#decimal> .',
    s || ' <http://example.com/tpch#discount> "' || l_discount || '"^^<http://www.w3.org/2001/XMLSchema#decimal> .',
    s || ' <http://example.com/tpch#tax> "' || l_tax || '"^^<http://www.w3.org/2001/XMLSchema#decimal> .',
    s || ' <http://example.com/tpch#returnflag> "' || l_returnflag || '" .',
    s || ' <http://example.com/tpch#linestatus> "' || l_linestatus || '" .',
    s || ' <http://example.com/tpch#shipdate> "' || l_shipdate || '"^^<http://www.w3.org/2001/XMLSchema#date> .',
    s || ' <http://example.com/tpch#commitdate> "' || l_commitdate || '"^^<http://www.w3.org/2001/XMLSchema#date> .',
    s || ' <http://example.com/tpch#receiptdate> "' || l_receiptdate || '"^^<http://www.w3.org/2001/XMLSchema#date> .',
    s || ' <http://example.com/tpch#shipinstruct> "' || l_shipinstruct || '" .',
    s || ' <http://example.com/tpch#shipmode> "' || l_shipmode || '" .',
    s || ' <http://example.com/tpch#comment> "' || l_comment || '" .',
    s || ' <http://example.com/tpch#order> <http://example.com/tpch/orders/' || l_orderkey || '> .',
    s || ' <http://example.com/tpch#part> <http://example.com/tpch/part/' || l_partkey || '> .',
    s || ' <http://example.com/tpch#supplier> <http://example.com/tpch/supplier/' || l_suppkey || '> .'])
FROM (SELECT '<http://example.com/tpch/lineitem/' || l_orderkey || '/' || l_linenumber || '>' AS s, * FROM lineitem OFFSET 0) lineitem
