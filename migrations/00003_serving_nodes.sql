-- What the access networks last reported of each device: the source of location, user state, T-ADS and CSRN.

-- +goose Up
CREATE TABLE serving_nodes (
    subscriber_id        bigint NOT NULL,
    private_identity_id  bigint NOT NULL,
    kind                 text NOT NULL CHECK (kind IN ('vlr', 'sgsn', 'mme', 'amf', 'amf_non_3gpp', 'twan')),
    name                 text,
    number               e164,
    msc_number           e164,
    smsf_name            text,
    state                text,
    visited_plmn         text CONSTRAINT visited_plmn_is_5_or_6_digits CHECK (visited_plmn ~ '^[0-9]{5,6}$'),
    location_area_code   integer CHECK (location_area_code BETWEEN 0 AND 65535),
    routing_area_code    integer CHECK (routing_area_code BETWEEN 0 AND 255),
    service_area_code    integer CHECK (service_area_code BETWEEN 0 AND 65535),
    tracking_area_code   integer CHECK (tracking_area_code BETWEEN 0 AND CASE kind WHEN 'amf' THEN 16777215 ELSE 65535 END),
    cell_id              integer CHECK (cell_id BETWEEN 0 AND CASE WHEN tracking_area_code IS NULL AND kind IN ('vlr', 'sgsn') THEN 65535 ELSE 268435455 END),
    nr_cell_id           bigint CHECK (nr_cell_id BETWEEN 0 AND 68719476735),
    csg_id               integer CHECK (csg_id BETWEEN 0 AND 134217727),
    latitude             double precision CHECK (latitude BETWEEN -90 AND 90),
    longitude            double precision CHECK (longitude BETWEEN -180 AND 180),
    uncertainty_metres   double precision CHECK (uncertainty_metres BETWEEN 0 AND 1800000),
    ssid                 text,
    bssid                text,
    operator_name        text,
    logical_access_id    text,
    located_at           timestamptz CHECK (isfinite(located_at)),
    utc_offset_minutes   integer CHECK (utc_offset_minutes BETWEEN -720 AND 840 AND utc_offset_minutes % 15 = 0),
    daylight_saving_hours integer CHECK (daylight_saving_hours BETWEEN 0 AND 2),
    rat_type             text CHECK (rat_type IN ('wlan', 'virtual', 'utran', 'geran', 'gan', 'hspa_evolution', 'eutran',
                                                  'eutran_nb_iot', 'nr', 'lte_m')),
    ims_voice_over_ps    boolean,
    gn_gp                boolean NOT NULL DEFAULT false CONSTRAINT only_an_sgsn_is_gn_gp CHECK (NOT gn_gp OR kind = 'sgsn'),
    last_activity_at     timestamptz CHECK (isfinite(last_activity_at)),
    reachable_at         timestamptz CHECK (isfinite(reachable_at)),
    roaming_number       e164 CONSTRAINT only_a_vlr_has_a_roaming_number CHECK (roaming_number IS NULL OR kind = 'vlr'),
    PRIMARY KEY (subscriber_id, private_identity_id, kind),
    FOREIGN KEY (subscriber_id, private_identity_id) REFERENCES private_identities ON DELETE CASCADE,
    CONSTRAINT state_fits_the_kind_of_node CHECK (CASE kind
        WHEN 'vlr' THEN state IN ('camel_busy', 'assumed_idle', 'network_determined_not_reachable')
        ELSE state IN ('detached', 'attached_not_reachable_for_paging', 'attached_reachable_for_paging',
                       'connected_not_reachable_for_paging', 'connected_reachable_for_paging',
                       'network_determined_not_reachable') END),
    CONSTRAINT areas_and_cells_need_visited_plmn CHECK (visited_plmn IS NOT NULL
        OR num_nonnulls(location_area_code, tracking_area_code, cell_id, nr_cell_id) = 0),
    CONSTRAINT routing_and_service_areas_need_location_area_code CHECK (location_area_code IS NOT NULL
        OR num_nonnulls(routing_area_code, service_area_code) = 0),
    CONSTRAINT a_2g_cell_needs_location_area_code CHECK (cell_id IS NULL OR kind NOT IN ('vlr', 'sgsn')
        OR num_nonnulls(location_area_code, tracking_area_code) = 1),
    CONSTRAINT an_sgsn_has_no_tracking_area CHECK (kind <> 'sgsn' OR tracking_area_code IS NULL),
    CONSTRAINT a_position_needs_latitude_longitude_and_uncertainty CHECK (num_nonnulls(latitude, longitude, uncertainty_metres) IN (0, 3)),
    CONSTRAINT a_time_zone_needs_offset_and_daylight_saving CHECK (num_nonnulls(utc_offset_minutes, daylight_saving_hours) IN (0, 2))
);
COMMENT ON TABLE serving_nodes IS 'The last known state of a device in each access network. The operator feeds it; the HSS asks no node.';
COMMENT ON COLUMN serving_nodes.subscriber_id IS 'The owner.';
COMMENT ON COLUMN serving_nodes.private_identity_id IS 'The device.';
COMMENT ON COLUMN serving_nodes.kind IS 'vlr (2G and 3G calls), sgsn (2G and 3G data), mme (4G), amf (5G), amf_non_3gpp (5G core over Wi-Fi) or twan (trusted Wi-Fi).';
COMMENT ON COLUMN serving_nodes.name IS 'Host name of an MME, or address of an AMF.';
COMMENT ON COLUMN serving_nodes.number IS 'Number of a VLR or an SGSN.';
COMMENT ON COLUMN serving_nodes.msc_number IS 'For a VLR, the number of its MSC.';
COMMENT ON COLUMN serving_nodes.smsf_name IS 'For an AMF, the address of the SMS function.';
COMMENT ON COLUMN serving_nodes.state IS 'For a VLR: camel_busy, assumed_idle or network_determined_not_reachable. For others: detached, network_determined_not_reachable, or attached_ or connected_ followed by reachable_for_paging or not_reachable_for_paging. Null if unknown.';
COMMENT ON COLUMN serving_nodes.visited_plmn IS 'The network that the device is in: country code (MCC) and network code (MNC).';
COMMENT ON COLUMN serving_nodes.location_area_code IS '2G or 3G location area.';
COMMENT ON COLUMN serving_nodes.routing_area_code IS '2G or 3G routing area.';
COMMENT ON COLUMN serving_nodes.service_area_code IS '3G service area.';
COMMENT ON COLUMN serving_nodes.tracking_area_code IS '4G or 5G tracking area. A VLR has one while the device is attached through 4G.';
COMMENT ON COLUMN serving_nodes.cell_id IS 'The 4G cell (28 bits), or beside a location area the 2G cell (16 bits).';
COMMENT ON COLUMN serving_nodes.nr_cell_id IS 'The 5G cell (36 bits).';
COMMENT ON COLUMN serving_nodes.csg_id IS 'The closed subscriber group of a femtocell (27 bits).';
COMMENT ON COLUMN serving_nodes.latitude IS 'Degrees north.';
COMMENT ON COLUMN serving_nodes.longitude IS 'Degrees east.';
COMMENT ON COLUMN serving_nodes.uncertainty_metres IS 'Radius of the circle round that point.';
COMMENT ON COLUMN serving_nodes.ssid IS 'Name of the Wi-Fi network.';
COMMENT ON COLUMN serving_nodes.bssid IS 'Address of the Wi-Fi access point.';
COMMENT ON COLUMN serving_nodes.operator_name IS 'Operator of the Wi-Fi network.';
COMMENT ON COLUMN serving_nodes.logical_access_id IS 'The line behind the Wi-Fi access point.';
COMMENT ON COLUMN serving_nodes.located_at IS 'When the location was true. A write that changes the location and not this column sets it to the present.';
COMMENT ON COLUMN serving_nodes.utc_offset_minutes IS 'Local time at the device, daylight saving included, in minutes ahead of UTC.';
COMMENT ON COLUMN serving_nodes.daylight_saving_hours IS 'How much of that offset is daylight saving.';
COMMENT ON COLUMN serving_nodes.rat_type IS 'The radio technology: wlan, virtual, utran, geran, gan, hspa_evolution, eutran, eutran_nb_iot, nr or lte_m.';
COMMENT ON COLUMN serving_nodes.ims_voice_over_ps IS 'Whether IMS voice works where the device is. Null if unknown.';
COMMENT ON COLUMN serving_nodes.gn_gp IS 'True for an SGSN of the older Gn/Gp kind, beside which the MME does not count for voice support.';
COMMENT ON COLUMN serving_nodes.last_activity_at IS 'The last radio contact with the device.';
COMMENT ON COLUMN serving_nodes.reachable_at IS 'When the device last became reachable. Changing it notifies the application servers that wait for that.';
COMMENT ON COLUMN serving_nodes.roaming_number IS 'For a VLR, the number that routes a call to the device (CSRN).';

-- +goose StatementBegin
CREATE FUNCTION serving_nodes_date_location() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF NEW.located_at IS NOT DISTINCT FROM OLD.located_at AND
       (NEW.location_area_code, NEW.routing_area_code, NEW.service_area_code, NEW.tracking_area_code, NEW.cell_id,
        NEW.nr_cell_id, NEW.latitude, NEW.longitude, NEW.ssid, NEW.bssid, NEW.visited_plmn) IS DISTINCT FROM
       (OLD.location_area_code, OLD.routing_area_code, OLD.service_area_code, OLD.tracking_area_code, OLD.cell_id,
        OLD.nr_cell_id, OLD.latitude, OLD.longitude, OLD.ssid, OLD.bssid, OLD.visited_plmn)
    THEN
        NEW.located_at := now();
    END IF;
    RETURN NEW;
END $$;
-- +goose StatementEnd
CREATE TRIGGER date_location BEFORE INSERT OR UPDATE ON serving_nodes FOR EACH ROW
    EXECUTE FUNCTION serving_nodes_date_location();

-- +goose Down
DROP TABLE serving_nodes;
DROP FUNCTION serving_nodes_date_location;
