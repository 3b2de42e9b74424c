-- Service data can inherit a default namespace. The column namespaces holds it under the key "xml-default".
--
-- An older pghss, and the function that Down restores, take that key for one more prefix. That is well-formed and
-- gives the meaning that they always gave, so no row has to change in either direction.

-- +goose Up
-- +goose StatementBegin
CREATE FUNCTION service_data_xml_inheriting(service_data text, namespaces jsonb) RETURNS xml LANGUAGE sql IMMUTABLE AS $$
    SELECT XMLPARSE(DOCUMENT '<ServiceData' || prefixes || '>' || CASE
        WHEN default_namespace IS NULL THEN service_data
        -- Declared on the root, it would take the root along, and /ServiceData would match nothing. xpath() returns
        -- each child with the declarations that it needs.
        ELSE array_to_string(xpath('/*/node()', XMLPARSE(DOCUMENT
            '<ServiceData' || prefixes || ' xmlns=' || default_namespace || '>' || service_data || '</ServiceData>')), '')
        END || '</ServiceData>')
    FROM (
        SELECT coalesce(string_agg(' xmlns:' || key || '=' || quoted, '') FILTER (WHERE key <> 'xml-default'), '') AS prefixes,
            min(quoted) FILTER (WHERE key = 'xml-default') AS default_namespace
        FROM (
            SELECT key, '"' || replace(replace(replace(value, '&', '&amp;'), '<', '&lt;'), '"', '&quot;') || '"' AS quoted
            FROM jsonb_each_text(namespaces)
        ) inherited
    ) declarations
$$;
-- +goose StatementEnd
COMMENT ON FUNCTION service_data_xml_inheriting IS 'What service_data_xml calls for a document that has inherited namespaces.';

-- One expression, so that PostgreSQL inlines it: the usual document then costs no call.
CREATE OR REPLACE FUNCTION service_data_xml(service_data text, namespaces jsonb) RETURNS xml LANGUAGE sql IMMUTABLE
    RETURN CASE WHEN namespaces IS NULL THEN XMLPARSE(DOCUMENT '<ServiceData>' || service_data || '</ServiceData>')
        ELSE service_data_xml_inheriting(service_data, namespaces) END;
COMMENT ON COLUMN repository_data.namespaces IS 'XML prefixes that the document uses without declaring them, as {"prefix": "URI"}. The key "xml-default" gives its default namespace. Usually null.';

-- +goose Down
COMMENT ON COLUMN repository_data.namespaces IS 'XML prefixes that the document uses without declaring them, as {"prefix": "URI"}. Usually null.';
-- +goose StatementBegin
CREATE OR REPLACE FUNCTION service_data_xml(service_data text, namespaces jsonb) RETURNS xml LANGUAGE sql IMMUTABLE AS $$
    SELECT XMLPARSE(DOCUMENT '<ServiceData' || coalesce((
        SELECT string_agg(' xmlns:' || key || '="' || replace(replace(replace(value, '&', '&amp;'), '<', '&lt;'), '"', '&quot;') || '"', '')
        FROM jsonb_each_text(namespaces)), '') || '>' || service_data || '</ServiceData>')
$$;
-- +goose StatementEnd
DROP FUNCTION service_data_xml_inheriting;
