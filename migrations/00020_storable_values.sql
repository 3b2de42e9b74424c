-- Refuses the values that the server could not serve, or that would not come back from an export and an import.
--
-- The checks are triggers, and look only at values that change. A CHECK constraint, even a NOT VALID one, looks at the
-- whole row: an old value in one column would then stop Sh and Cx from writing the others. Its error would also quote
-- the row, which may hold a secret. unusable_values() lists the old values.
--
-- Each function named *_fault returns what is wrong with a value, to follow the name of its column, or else null. It
-- mirrors a rule of the Go code, and leaves out what a constraint of an earlier migration refuses. Imports add rows by
-- the million, so the usual value leaves by the first branch. No character class depends on the database's locale.
--
-- For later migrations: add a row to value_rules(), and call create_value_checks for its table.

-- +goose Up
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

-- +goose StatementBegin
CREATE FUNCTION text_fault(value text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE
        WHEN value = '' THEN 'is empty'
        WHEN octet_length(value) > 1048576 THEN 'is longer than 1 MiB'
        WHEN value ~ '[\u0001-\u0008\u000b\u000c\u000e-\u001f\ufffe\uffff]' THEN 'holds a control character that XML cannot carry' END
$$;
-- +goose StatementEnd
COMMENT ON FUNCTION text_fault IS 'Internal: what is wrong with free text, which may have several lines.';

-- +goose StatementBegin
CREATE FUNCTION name_fault(value text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE
        WHEN value IS NULL OR octet_length(value) BETWEEN 1 AND 512 AND value !~ '[^!-~]' THEN NULL
        WHEN value = '' THEN 'is empty'
        WHEN octet_length(value) > 512 THEN 'is longer than 512 bytes'
        WHEN value ~ '[\u0001-\u001f\u007f-\u009f\ufffe\uffff]' THEN 'holds a line break or another control character'
        WHEN left(value, 1) || right(value, 1) ~ '[ \u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]'
            THEN 'starts or ends with white space' END
$$;
-- +goose StatementEnd
COMMENT ON FUNCTION name_fault IS 'Internal: what is wrong with a name, which is one short line.';

-- +goose StatementBegin
CREATE FUNCTION uri_text_fault(value text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN value ~ '[ \u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]' THEN 'holds white space' ELSE name_fault(value) END
$$;
-- +goose StatementEnd
COMMENT ON FUNCTION uri_text_fault IS 'Internal: what is wrong with the characters of a SIP or tel URI.';

-- The invisible characters are Unicode's category Cf.
-- +goose StatementBegin
CREATE FUNCTION word_fault(value text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE
        WHEN value IS NULL OR octet_length(value) BETWEEN 1 AND 512 AND value !~ '[^!-~]' THEN NULL
        WHEN value ~ ('[\u00ad\u0600-\u0605\u061c\u06dd\u070f\u0890\u0891\u08e2\u180e\u200b-\u200f\u202a-\u202e\u2060-\u2064\u2066-\u206f'
            || '\ufeff\ufff9-\ufffb\U000110bd\U000110cd\U00013430-\U0001343f\U0001bca0-\U0001bca3\U0001d173-\U0001d17a\U000e0001'
            || '\U000e0020-\U000e007f]') THEN 'holds an invisible character'
        ELSE uri_text_fault(value) END
$$;
-- +goose StatementEnd
COMMENT ON FUNCTION word_fault IS 'Internal: what is wrong with a name that may hold no spaces, such as a host name.';

-- +goose StatementBegin
CREATE FUNCTION list_fault(list anyarray, entries text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
    IF array_ndims(list) > 1 THEN
        RETURN 'has more than one dimension';
    ELSIF cardinality(list) > 10000 THEN
        RETURN 'has more than 10000 entries';
    END IF;
    RETURN (SELECT 'has an entry that ' || min(CASE entries
                WHEN 'names' THEN name_fault(entry) WHEN 'words' THEN word_fault(entry)
                WHEN 'redirect hosts' THEN redirect_host_fault(entry) END)
            FROM unnest(list::text[]) entry);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION list_fault IS 'Internal: what is wrong with an array of names, words, redirect hosts or numbers.';

-- +goose StatementBegin
CREATE FUNCTION redirect_host_fault(uri text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE
        WHEN uri ~ '//((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])\.){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])([:;]|$)'
            THEN 'has an IP address where the Origin-Host of the HSS belongs'
        WHEN length(substring(uri FROM '//([^:;]*)')) > 255 THEN 'has a host name of more than 255 characters'
        WHEN substring(uri FROM ':([0-9]+)')::integer NOT BETWEEN 1 AND 65535 THEN 'has a port that is not from 1 to 65535'
        WHEN uri LIKE 'aaas:%;transport=sctp%' THEN 'asks for TLS over SCTP, which is not supported' END
$$;
-- +goose StatementEnd
COMMENT ON FUNCTION redirect_host_fault IS 'Internal: what is wrong with a Diameter URI that an SLF sends.';

-- +goose StatementBegin
CREATE FUNCTION external_identifier_fault(identifier text) RETURNS text LANGUAGE plpgsql STABLE STRICT AS $$
DECLARE
    domain CONSTANT text := split_part(identifier, '@', 2);
    lowered text := domain;
BEGIN
    IF octet_length(domain) > length(domain) THEN
        -- The database's own locale may be C, which knows the case of ASCII letters only.
        EXECUTE format('SELECT lower($1 COLLATE pg_catalog.%I)', coalesce(
            (SELECT min(collname) FROM pg_collation WHERE collname IN ('C.utf8', 'pg_c_utf8', 'und-x-icu')), 'default'))
        INTO lowered USING domain;
    END IF;
    RETURN CASE WHEN lowered <> domain THEN 'must have its domain in lower case' ELSE word_fault(identifier) END;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION external_identifier_fault IS 'Internal: what is wrong with an external identifier.';

-- +goose StatementBegin
CREATE FUNCTION sip_host_fault(hostport text, canonical boolean) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
    parts CONSTANT text[] := regexp_match(hostport, '^(?:([-._0-9A-Za-z]+)|\[([0-9A-Fa-f.]*:[0-9A-Fa-f:.]*)\])(?::([0-9]+))?$');
    address CONSTANT text := parts[2];
    port CONSTANT text := parts[3];
    shortest text;
BEGIN
    IF parts IS NULL THEN
        RETURN 'must have a host name in ASCII or an IP address, followed at most by a port';
    ELSIF port::numeric > 65535 THEN
        RETURN 'has a port above 65535';
    ELSIF canonical AND (port ~ '^0.' OR hostport ~ '[A-Z]') THEN
        RETURN 'must have its host in lower case, and no zero before its port';
    ELSIF address IS NULL THEN
        RETURN NULL;
    END IF;
    BEGIN
        shortest := host(address::inet);
    EXCEPTION WHEN invalid_text_representation THEN
        shortest := NULL;
    END;
    IF shortest IS NULL OR address LIKE '%.%' AND address !~ ':((0|[1-9][0-9]*)\.){3}(0|[1-9][0-9]*)$' THEN
        RETURN 'has no IPv6 address between its brackets';
    END IF;
    -- PostgreSQL writes ::102:304 as ::1.2.3.4. RFC 5952 keeps the dots for ::ffff:1.2.3.4.
    IF shortest ~ '^::[0-9]+\.' THEN
        shortest := format('::%s:%s', to_hex((address::inet - '::') / 65536), to_hex((address::inet - '::') % 65536));
    END IF;
    RETURN CASE WHEN canonical AND address <> shortest THEN 'must have its IPv6 address in the short form of RFC 5952' END;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION sip_host_fault IS 'Internal: what is wrong with the host and port of a SIP URI, or with their canonical form.';

-- +goose StatementBegin
CREATE FUNCTION server_name_fault(uri text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
    RETURN coalesce(word_fault(uri), CASE
        WHEN uri !~ '^[Ss][Ii][Pp][Ss]?:' THEN 'must be a SIP URI'
        WHEN uri ~ '^[^:]*:(:[^@]*)?@' THEN 'has no user before its "@"'
        WHEN substring(uri FROM '^[^:]*:([^:@]*)[^@]*@') ~ '%(?![0-9A-Fa-f]{2})' THEN 'has a "%" without two hexadecimal digits after it'
        ELSE sip_host_fault(substring(regexp_replace(uri, '^[^:]*:([^@]*@)?', '') FROM '^[^;?]*'), false) END);
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION server_name_fault IS 'Internal: what is wrong with the SIP URI of an application server, which the server parses. It need not be in canonical form.';

-- +goose StatementBegin
CREATE FUNCTION canonical_form_fault(identity text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
    user_part CONSTANT text := substring(identity FROM '^sips?:([^@]*)@');
    -- Of the characters beyond ASCII, only white space and control characters stay escaped.
    kept CONSTANT text := '%C2%([89].|A0)|%E1%9A%80|%E2%80%(8[0-9A]|A[89F])|%E2%81%9F|%E3%80%80|%EF%BF%B[EF]';
    -- RFC 3629 clause 4, without the last byte of each character.
    utf8_start CONSTANT text := '%(C[2-9A-F]|D.|E0%[AB].|ED%[89].|E[1-9ABCEF]%[89AB].|(F0%[9AB]|F[123]%[89AB]|F4%8).%[89AB].)';
BEGIN
    IF identity LIKE 'tel:%' THEN
        -- The "!" is all that is left here of a wildcard's expression.
        RETURN CASE
            WHEN identity !~ '^tel:(\+[0-9!]+|![0-9a-f*#]*|[0-9a-f*#!]+;phone-context=(\+[0-9]+|[-._a-z0-9]+))$'
                THEN 'must be "+" and digits, or a local number and its phone-context, without separators or other parameters'
            WHEN replace(identity, '!', '') ~ '\+[0-9]{16}' THEN 'has a number of more than 15 digits' END;
    END IF;
    RETURN CASE
        WHEN strpos(user_part, ':') > 0 THEN 'has a password, or a ":" that is not written as %3A'
        WHEN user_part ~ '%(?!25|3A|40|20|7F|[0189A-F][0-9A-F])' OR regexp_replace(user_part, kept, '_', 'g') ~ (utf8_start || '%[89AB]')
            THEN 'may escape only "%", ":", "@", white space and control characters, and in upper case'
        ELSE sip_host_fault(regexp_replace(identity, '^sips?:([^@]*@)?', ''), true) END;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION canonical_form_fault IS 'Internal: why a URI is not in the form of TS 29.328 clause 6, so that no request would find it.';

-- +goose StatementBegin
CREATE FUNCTION identity_fault(identity text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE
        WHEN identity ~ '^(?:sips?:[-+._0-9A-Za-z]+@[-._0-9a-z]+|tel:\+[0-9]+)$' AND (identity LIKE 's%' OR octet_length(identity) <= 20) THEN NULL
        ELSE coalesce(uri_text_fault(identity), canonical_form_fault(identity)) END
$$;
-- +goose StatementEnd
COMMENT ON FUNCTION identity_fault IS 'Internal: what is wrong with a public identity that is no wildcard.';

-- A constraint has had PostgreSQL compile the expression, so its brackets match. But PostgreSQL's dialect is wider than
-- the POSIX one of TS 23.003 13.5, which the server and the S-CSCFs read.
-- +goose StatementBegin
CREATE FUNCTION expression_fault(expression text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
    escaped CONSTANT text := '\\(?:[!-/:-@[-`{-~afnrtv0]|x[0-9A-Fa-f]{2}|[1-7][0-7])';
    member CONSTANT text := format('(?:[^]\\[-]|\[(?![:.=])|%s)', escaped);
    range_end CONSTANT text := format('(?:-(?:%s|-))?', member);
    item CONSTANT text := format('(?:\[:[a-z]+:\]|%s%s)', member, range_end);
    bracket CONSTANT text := format('\[(?:\^|(?!\^))(?:[]-]%s|%s)%2$s*-?\]', range_end, item);
    token text;
    -- Nested bounds multiply: (a{40}){40} repeats "a" 1600 times. These hold the most repeats in the last atom, which
    -- is null where nothing can be repeated, and in each open group, the innermost first.
    atom integer;
    groups integer[] := '{1}';
BEGIN
    FOR token IN SELECT m[1] FROM regexp_matches(expression, bracket || '|' || escaped || '|\{[0-9]+(?:,[0-9]*)?\}|.', 'g') m LOOP
        IF token IN ('\', '[') THEN
            RETURN 'write [0-9] for \d, and use no other class escape, back-reference, [[.x.]] or [[=x=]]';
        ELSIF token IN ('*', '+', '?') OR token LIKE '{_%' THEN
            atom := atom * greatest(substring(token FROM '([0-9]+),?\}')::integer, 1);
            IF atom IS NULL THEN
                RETURN 'it has a "(?" or another repetition of nothing';
            ELSIF atom > 1000 THEN
                RETURN 'its nested bounds allow more than 1000 repeats';
            END IF;
        ELSIF token = '(' THEN
            atom := NULL;
            groups := 1 || groups;
        ELSIF token = ')' THEN
            atom := groups[1];
            groups := groups[2:];
        ELSE
            atom := CASE WHEN token <> '|' THEN 1 END;
        END IF;
        groups[1] := greatest(groups[1], atom);
    END LOOP;
    RETURN CASE WHEN expression = '' THEN 'it is empty' END;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION expression_fault IS 'Internal: why the server cannot read a regular expression that PostgreSQL can.';

-- +goose StatementBegin
CREATE FUNCTION wildcard_fault(identity text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT coalesce(uri_text_fault(identity),
        CASE WHEN identity ~ '^sip.*@[^@]*![^@]*$' THEN 'has a "!" in its host' END,
        canonical_form_fault(regexp_replace(identity, '!.*!', '!')),
        'needs a POSIX extended regular expression: ' || expression_fault(nullif(substring(identity FROM '!(.*)!'), '.*')))
$$;
-- +goose StatementEnd
COMMENT ON FUNCTION wildcard_fault IS 'Internal: what is wrong with a wildcarded identity.';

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

-- In a rule, %s is the column and r its row. Where nullif allows an empty text, the server and an export take it for null.
-- +goose StatementBegin
CREATE FUNCTION value_rules() RETURNS TABLE (table_name text, column_name text, fault text, depends_on text) LANGUAGE sql IMMUTABLE AS $body$
    SELECT table_name, column_name, format(rule, 'r.' || column_name), depends_on FROM (VALUES
        ('peers',                'origin_host', 'word_fault(%s)', NULL),
        ('peers',                'server_name', 'server_name_fault(%s)', NULL),
        ('peers',                'addresses', $$list_fault(%s, 'numbers')$$, NULL),
        ('service_profiles',     'name', 'name_fault(%s)', NULL),
        ('filter_criteria',      'xml', 'filter_criterion_fault(%s)', NULL),
        ('filter_criteria',      'dsai_tags', $$list_fault(%s, 'names')$$, NULL),
        ('subscribers',          'name', 'name_fault(%s)', NULL),
        ('subscribers',          'scscf_name', 'word_fault(%s)', NULL),
        ('subscribers',          'charging_primary_event charging_secondary_event charging_primary_collection charging_secondary_collection',
                                 'word_fault(%s)', NULL),
        ('subscribers',          'mandatory_capabilities optional_capabilities', $$list_fault(%s, 'numbers')$$, NULL),
        ('subscribers',          'scscf_candidates', $$list_fault(%s, 'words')$$, NULL),
        ('subscribers',          'visited_networks', $$list_fault(%s, 'names')$$, NULL),
        ('private_identities',   'identity', 'word_fault(%s)', NULL),
        ('private_identities',   'imsi', $$CASE WHEN octet_length(%1$s) = 13 AND starts_with(%1$s, '1')
                                     THEN 'has 13 digits and starts with 1, so it has lost the zeros of a test network (001)' END$$, NULL),
        ('private_identities',   'ip_sm_gw_host ip_sm_gw_realm', $$word_fault(nullif(%s, ''))$$, NULL),
        ('private_identities',   'reference_access_type reference_access_info reference_access_value', $$name_fault(nullif(%s, ''))$$, NULL),
        ('external_identifiers', 'identifier', 'external_identifier_fault(%s)', NULL),
        -- An encrypted password is U+0001 and base64.
        ('credentials',          'password', $$CASE WHEN %1$s !~ '^\u0001[+/0-9A-Za-z]+=*$' THEN text_fault(%1$s) END$$, NULL),
        ('public_identities',    'identity', $$CASE WHEN r.wildcard_prefix IS NULL THEN identity_fault(%1$s) ELSE wildcard_fault(%1$s) END$$,
                                 'wildcard_prefix'),
        ('public_identities',    'implicit_set alias_set', 'name_fault(%s)', NULL),
        ('public_identities',    'psi_server_name', 'word_fault(%s)', NULL),
        ('public_identities',    'service_level_trace_info', 'text_fault(%s)', NULL),
        ('dsai',                 'tag', 'name_fault(%s)', NULL),
        ('extended_priorities',  'namespace level', 'word_fault(%s)', NULL),
        ('serving_nodes',        'name smsf_name bssid', $$word_fault(nullif(%s, ''))$$, NULL),
        ('serving_nodes',        'operator_name logical_access_id', $$name_fault(nullif(%s, ''))$$, NULL),
        ('serving_nodes',        'ssid', $$text_fault(nullif(%s, ''))$$, NULL),
        ('serving_nodes',        'located_at last_activity_at reachable_at',
                                 $$CASE WHEN %1$s < '1970-01-01Z' OR %1$s >= '9999-01-01Z' THEN 'must be in the years 1970 to 9998' END$$, NULL),
        ('repository_data',      'service_indication', $$CASE WHEN %s ~ '[\ufffe\uffff]' THEN 'holds a character that XML cannot carry' END$$, NULL),
        ('repository_data',      'service_data', 'service_data_fault(%s, r.namespaces)', 'namespaces'),
        ('hss_locations',        'name', 'name_fault(%s)', NULL),
        ('hss_locations',        'hosts', $$list_fault(%s, 'redirect hosts')$$, NULL),
        ('located_identities',   'identity', $$CASE r.kind WHEN 'public_identity' THEN identity_fault(%1$s)
                                     WHEN 'wildcard' THEN wildcard_fault(%1$s) WHEN 'private_identity' THEN word_fault(%1$s)
                                     WHEN 'external_identifier' THEN external_identifier_fault(%1$s) END$$, 'kind')
    ) AS rules (table_name, columns, rule, depends_on), string_to_table(columns, ' ') column_name
$body$;
-- +goose StatementEnd
COMMENT ON FUNCTION value_rules IS 'Internal: each checked column, an expression over the row r that gives its fault, and any other column that the expression reads.';

-- The rules are written into a function for each table, so that PostgreSQL plans them once in a session. An insert is
-- checked by one query, however many rows it has.
--
-- Diameter requests come checked. Documents that another trigger writes are copies of stored ones, which must be able
-- to follow their identity even if they break a rule.
-- +goose StatementBegin
CREATE FUNCTION create_value_checks(checked text) RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $body$
DECLARE
    checker CONSTANT text := checked || '_check_values';
    unless_network CONSTANT text := $$WHEN (current_setting('pghss.network', true) IS DISTINCT FROM 'on')$$;
    of_all text;
    of_changed text;
    columns text;
BEGIN
    SELECT string_agg(message, E',\n            '),
        string_agg(format('CASE WHEN ROW(%s) IS DISTINCT FROM ROW(%s) THEN %s END',
            concat_ws(', ', 'OLD.' || column_name, 'OLD.' || depends_on), concat_ws(', ', 'r.' || column_name, 'r.' || depends_on),
            message), E',\n            '),
        string_agg(concat_ws(', ', column_name, depends_on), ', ')
    INTO of_all, of_changed, columns
    FROM value_rules(), format('%L || %s', checked || '.' || column_name || ' ', fault) message WHERE table_name = checked;

    EXECUTE format($create$CREATE OR REPLACE FUNCTION %I() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET jit = off AS $function$
DECLARE
    fault text;
BEGIN
    IF TG_TABLE_NAME = 'repository_data' AND pg_trigger_depth() > 1 THEN
        RETURN NULL;
    ELSIF TG_OP = 'INSERT' THEN
        SELECT min(coalesce(%s)) INTO fault FROM new_rows r;
    ELSE
        DECLARE r ALIAS FOR NEW;
        BEGIN
            fault := coalesce(%s);
        END;
    END IF;
    IF fault IS NOT NULL THEN
        RAISE check_violation USING MESSAGE = fault, TABLE = TG_TABLE_NAME;
    END IF;
    RETURN NULL;
END $function$$create$, checker, of_all, of_changed);
    EXECUTE format('COMMENT ON FUNCTION %I IS %L', checker, 'Internal: applies value_rules() to new values. create_value_checks writes it.');
    EXECUTE format('CREATE OR REPLACE TRIGGER check_inserted_values AFTER INSERT ON %I REFERENCING NEW TABLE AS new_rows
                    FOR EACH STATEMENT %s EXECUTE FUNCTION %I()', checked, unless_network, checker);
    EXECUTE format('CREATE OR REPLACE TRIGGER check_changed_values AFTER UPDATE OF %s ON %I
                    FOR EACH ROW %s EXECUTE FUNCTION %I()', columns, checked, unless_network, checker);
END $body$;
-- +goose StatementEnd
COMMENT ON FUNCTION create_value_checks IS 'Internal: creates or replaces the triggers that apply value_rules() to a table.';

SELECT create_value_checks(table_name) FROM value_rules() GROUP BY table_name ORDER BY table_name;

-- +goose StatementBegin
CREATE FUNCTION unusable_values() RETURNS TABLE (table_name text, row_key jsonb, column_name text, fault text)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    rule record;
BEGIN
    FOR rule IN
        SELECT v.*, (SELECT string_agg(format('%L, r.%1$I', attname), ', ') FROM pg_constraint c
                     JOIN pg_attribute ON attrelid = conrelid AND attnum = ANY (conkey)
                     WHERE conrelid = v.table_name::regclass AND contype = 'p') AS key
        FROM value_rules() v
    LOOP
        RETURN QUERY EXECUTE format('SELECT %L, jsonb_build_object(%s), %L, (%s) COLLATE "default" FROM %1$I r WHERE %4$s IS NOT NULL',
            rule.table_name, rule.key, rule.column_name, rule.fault);
    END LOOP;
END $$;
-- +goose StatementEnd
COMMENT ON FUNCTION unusable_values IS 'The stored values that would now be refused, because the server cannot serve them or an export of them would not import. It gives each row''s primary key, and reads the whole database.';

-- +goose Down
-- +goose StatementBegin
DO $$
BEGIN
    EXECUTE (SELECT format('DROP FUNCTION %s CASCADE', string_agg(DISTINCT table_name || '_check_values', ', ')) FROM value_rules());
END $$;
-- +goose StatementEnd
DROP FUNCTION unusable_values, create_value_checks, value_rules, filter_criterion_fault, service_data_fault, xml_limits_fault,
    namespace_fault, wildcard_fault, expression_fault, identity_fault, canonical_form_fault, server_name_fault, sip_host_fault,
    external_identifier_fault, redirect_host_fault, list_fault, word_fault, uri_text_fault, name_fault, text_fault;
