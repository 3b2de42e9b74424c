-- Says what is wrong with service data or a filter criterion, in the manner of the migration "name_faults".

-- +goose Up
-- RFC 3986 4.1. Some parsers check the name with each "&" still written as "&#38;", so both spellings must pass.
-- +goose StatementBegin
CREATE FUNCTION namespace_fault(namespace text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
    reference CONSTANT text := format('^(?:[A-Za-z][-+.0-9A-Za-z]*:|(?![^/?#]*:))'
        '(?://(?:[%1$s:]*@)?(?:\[[%1$s:]*\]|[%1$s]*)(?::[0-9]{1,9})?(?:[/?][%1$s:@/?]*)?|(?!//)[%1$s:@/?]*)(?:#[%1$s:@/?]*)?$',
        '-._~!$&''()*+,;=%0-9A-Za-z');
BEGIN
    RETURN CASE
        WHEN octet_length(namespace) > 1024 THEN 'has a namespace name of more than 1024 bytes'
        WHEN namespace !~ reference OR replace(namespace, '&', '&#38;') !~ reference OR namespace ~ '%(?![0-9A-Fa-f]{2})'
            THEN 'has a namespace name that is no URI' END;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION namespace_fault IS 'Internal: what is wrong with the name of an XML namespace.';

-- The content is known to be well-formed. XPath cannot count declarations of namespaces, so this walks through the tags.
-- +goose StatementBegin
CREATE FUNCTION xml_limits_fault(content text, inherited integer) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
    markup CONSTANT text := '<!--(?:[^-]|-[^-])*-->|<!\[CDATA\[(?:[^]]|\][^]]|\]\]+[^]>])*\]\]+>|<\?(?:[^?]|\?+[^?>])*\?+>'
        '|<[^!?](?:[^>"'']|"[^"]*"|''[^'']*'')*>';
    usual_declaration CONSTANT text := 'xmlns(?::[0-9A-Za-z]+)?="(?:urn:|http://[-.0-9a-z]+/)[-./:_0-9A-Za-z]*"';
    tag text;
    attribute text[];
    attributes text[];
    depth integer := 0;
    in_scope integer[] := array_fill(inherited, '{254}', '{0}'); -- How many declarations, at each depth.
    fault text;
BEGIN
    -- A document with few and short tags is within every limit.
    IF (SELECT count(*) <= 500 AND coalesce(max(octet_length(piece)), 0) <= 1024 FROM string_to_table(content, '<') piece)
        AND cardinality(string_to_array(content, 'xmlns')) + inherited <= 128
        AND strpos(regexp_replace(content, usual_declaration, '', 'g'), 'xmlns') = 0 AND strpos(content, 'xmlns:xml=') = 0 THEN
        RETURN NULL;
    END IF;
    FOR tag IN SELECT m[1] FROM regexp_matches(content, markup, 'g') m LOOP
        CONTINUE WHEN tag LIKE '<!%';
        IF tag LIKE '</%' THEN
            depth := depth - 1;
            CONTINUE;
        ELSIF octet_length(tag) > 1024 THEN
            IF EXISTS (SELECT FROM regexp_split_to_table(regexp_replace(tag, '^(<\?[^ \t\r\n]*).*|"[^"]*"|''[^'']*''', '\1', 'g'),
                           '[ \t\r\n<>/?=:]+') name WHERE octet_length(name) > 1024) THEN
                RETURN 'has a name of more than 1024 bytes';
            END IF;
        END IF;
        CONTINUE WHEN tag LIKE '<?%';
        -- Three elements enclose it when it is sent, and libxml2 reads 256 levels.
        IF depth = 253 THEN
            RETURN 'is nested more than 253 elements deep';
        END IF;
        depth := depth + 1;
        in_scope[depth] := in_scope[depth - 1];
        IF strpos(tag, '=') > 0 THEN
            attributes := '{}';
            FOR attribute IN SELECT regexp_matches(tag, '([^ \t\r\n=]+)[ \t\r\n]*=[ \t\r\n]*("[^"]*"|''[^'']*'')', 'g') LOOP
                attributes := attributes || attribute[1];
                CONTINUE WHEN split_part(attribute[1], ':', 1) <> 'xmlns';
                in_scope[depth] := in_scope[depth] + 1;
                SELECT coalesce(fault, namespace_fault(name)) INTO fault
                FROM XMLTABLE('/a' PASSING XMLPARSE(DOCUMENT '<a b=' || attribute[2] || '/>') COLUMNS name text PATH 'string(@b)');
            END LOOP;
            fault := CASE
                WHEN cardinality(attributes) > 256 THEN 'has an element with more than 256 attributes'
                -- The one repeated attribute that libxml2 lets through.
                WHEN cardinality(array_positions(attributes, 'xmlns:xml')) > 1 THEN 'has an element with xmlns:xml twice'
                WHEN in_scope[depth] > 128 THEN 'has more than 128 declarations of namespaces in scope'
                ELSE fault END;
            EXIT WHEN fault IS NOT NULL;
        END IF;
        depth := depth - (tag LIKE '%/>')::integer;
    END LOOP;
    RETURN fault;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION xml_limits_fault IS 'Internal: which limit of the server''s parser XML content exceeds, given how many prefixes it inherits.';

-- A Diameter message has at most 16 MiB, which leaves 777,215 bytes for the namespaces and the rest of it.
-- +goose StatementBegin
CREATE FUNCTION service_data_fault(service_data text, namespaces jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    inherited integer := 0;
    fault text;
BEGIN
    IF octet_length(service_data) > 16000000 THEN
        RETURN 'is longer than 16,000,000 bytes, so no Diameter message could carry it';
    ELSIF namespaces IS NOT NULL THEN
        SELECT count(*), min(CASE WHEN octet_length(key) > 512 THEN 'inherits a prefix of more than 512 bytes' ELSE namespace_fault(value) END)
        INTO inherited, fault FROM jsonb_each_text(namespaces);
    END IF;
    RETURN coalesce(CASE WHEN inherited > 128 THEN 'inherits more than 128 namespaces' END, fault, xml_limits_fault(service_data, inherited));
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION service_data_fault IS 'Internal: what is wrong with a well-formed document of repository data.';

-- tInitialFilterCriteria of TS 29.328 table D.2. An S-CSCF refuses a whole profile if one criterion breaks it.
-- +goose StatementBegin
CREATE FUNCTION filter_criterion_fault(criterion text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
    -- Between elements the server takes plain white space only. An "x" makes a reference or CDATA show there as text.
    marked CONSTANT xml := XMLPARSE(DOCUMENT regexp_replace(criterion, '<!\[CDATA\[|&#', 'x\&', 'g'));
    plain CONSTANT xml := XMLPARSE(DOCUMENT criterion);
    rule record;
    element record;
    children text;
    fault text := coalesce(text_fault(criterion), xml_limits_fault(criterion, 0));
BEGIN
    -- Each row has the elements that it is for, and a pattern of their children or else the type of their text. In a
    -- pattern, "other" is an element of another namespace. XPath 1.0 has no (a|b) within a path, hence the predicates.
    FOR rule IN SELECT * FROM (VALUES
        ('/*', 'Priority (TriggerPoint )?ApplicationServer (ProfilePartIndicator )?(Extension )?(other )*', NULL),
        ('/*/TriggerPoint', 'ConditionTypeCNF (SPT )+(Extension )?(other )*', NULL),
        ('/*/TriggerPoint/SPT',
            '(ConditionNegated )?(Group )+(RequestURI|Method|SIPHeader|SessionCase|SessionDescription) (Extension )?(other )*', NULL),
        ('/*/TriggerPoint/SPT/SIPHeader', 'Header (Content )?(Extension )?(other )*', NULL),
        ('/*/TriggerPoint/SPT/SessionDescription', 'Line (Content )?(Extension )?(other )*', NULL),
        ('/*/TriggerPoint/SPT/Extension', '(RegistrationType ){0,2}(Extension )?', NULL),
        ('/*/ApplicationServer', 'ServerName (DefaultHandling )?(ServiceInfo )?(Extension )?(other )*', NULL),
        ('/*/ApplicationServer/Extension', '(IncludeRegisterRequest )?(IncludeRegisterResponse )?(Extension )?(other )*', NULL),
        ('/*/ApplicationServer/Extension/*[self::IncludeRegisterRequest or self::IncludeRegisterResponse]', '(Extension )?(other )*', NULL),
        ('/*/Extension | /*/TriggerPoint/Extension | /*/ApplicationServer/Extension/Extension'
            ' | /*/TriggerPoint/SPT/*[not(namespace-uri())]/Extension'
            ' | /*/ApplicationServer/Extension/*[self::IncludeRegisterRequest or self::IncludeRegisterResponse]/Extension', '.*', NULL),
        ('/*/ApplicationServer/ServiceInfo | /*/TriggerPoint/SPT/*[self::RequestURI or self::Method]'
            ' | /*/TriggerPoint/SPT/*[self::SIPHeader or self::SessionDescription]/*[self::Header or self::Line or self::Content]', NULL, 'text'),
        ('/*/ApplicationServer/ServerName', NULL, 'server'),
        ('/*/TriggerPoint/ConditionTypeCNF | /*/TriggerPoint/SPT/ConditionNegated', NULL, 'boolean'),
        ('/*/ProfilePartIndicator | /*/ApplicationServer/DefaultHandling', NULL, '1'),
        ('/*/TriggerPoint/SPT/Extension/RegistrationType', NULL, '2'),
        ('/*/TriggerPoint/SPT/SessionCase', NULL, '4'),
        ('/*/Priority | /*/TriggerPoint/SPT/Group', NULL, '2147483647')
    ) AS rules (path, pattern, type) LOOP
        FOR element IN SELECT * FROM XMLTABLE((rule.path) PASSING (CASE WHEN rule.type IS NULL THEN marked ELSE plain END) COLUMNS
            position FOR ORDINALITY, name text PATH 'name()', value text PATH 'normalize-space()',
            has_children boolean PATH 'boolean(*)', has_text boolean PATH 'boolean(text()[normalize-space()])',
            has_attributes boolean PATH 'boolean(@*[namespace-uri() != "http://www.w3.org/2001/XMLSchema-instance"'
                ' or local-name() != "schemaLocation" and local-name() != "noNamespaceSchemaLocation"])')
        LOOP
            SELECT string_agg(CASE WHEN namespace <> '' THEN 'other' WHEN name = 'other' THEN '?' ELSE name END || ' ', '' ORDER BY position)
            INTO children FROM XMLTABLE((format('(%s)[%s]/*', rule.path, element.position)) PASSING plain
                COLUMNS position FOR ORDINALITY, name text PATH 'name()', namespace text PATH 'namespace-uri()')
            WHERE rule.pattern IS NOT NULL;
            fault := coalesce(fault, format('is not valid: <%s> ', element.name) || CASE
                WHEN element.has_attributes THEN 'may have no attributes'
                WHEN rule.type IS NULL THEN CASE
                    WHEN element.has_text THEN 'may hold only elements'
                    WHEN coalesce(children, '') !~ ('^' || rule.pattern || '$') THEN 'must hold, in this order: '
                        || rtrim(regexp_replace(replace(rule.pattern, '(other )*', ''), '\((\w+) \)([?+]|\{0,2\})', '\1\2 ', 'g')) END
                WHEN element.has_children THEN 'may hold only text'
                WHEN rule.type = 'text' THEN NULL
                WHEN rule.type = 'server' THEN server_name_fault(element.value)
                WHEN rule.type = 'boolean' THEN CASE WHEN element.value NOT IN ('0', '1', 'false', 'true') THEN 'must be 0, 1, false or true' END
                WHEN coalesce(substring(element.value FROM '^[-+]?[0-9]+$')::numeric, -1) NOT BETWEEN 0 AND rule.type::numeric
                    THEN 'must be a number from 0 to ' || rule.type END);
        END LOOP;
        EXIT WHEN fault IS NOT NULL;
    END LOOP;
    RETURN fault;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION filter_criterion_fault IS 'Internal: what is wrong with a well-formed InitialFilterCriteria element.';

-- +goose Down
DROP FUNCTION filter_criterion_fault, service_data_fault, xml_limits_fault, namespace_fault;
