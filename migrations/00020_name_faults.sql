-- Says what is wrong with a name, a URI or a list of them. The migration "value_checks" applies these functions.
--
-- Each function named *_fault returns what is wrong with a value, to follow the name of its column, or else null. It
-- mirrors a rule of the Go code, and leaves out what a constraint of an earlier migration refuses. Imports add rows by
-- the million, so the usual value leaves by the first branch. No character class depends on the database's locale.

-- +goose Up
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

-- +goose Down
DROP FUNCTION list_fault, wildcard_fault, expression_fault, identity_fault, canonical_form_fault, server_name_fault,
    sip_host_fault, external_identifier_fault, redirect_host_fault, word_fault, uri_text_fault, name_fault, text_fault;
