#!/usr/bin/env escript
%%! +S 1 +sbwt none +sbwtdcpu none +sbwtdio none

%% An application server on Erlang's diameter: as.escript DICTIONARY ORIGIN-HOST (connect PORT | listen)
%%
%% It sends each term {Command, #{AVP => Values}} of its standard input as a request, answers each PNR with 2001, and
%% disconnects at the end of input. For each event and each message it prints a line: "> ", a name, a space, and a
%% URL query. A message's query has each AVP under its path, and under "error" each fault that decoding found.
-module(as).
-mode(compile).
-export([main/1, peer_up/3, peer_down/3, pick_peer/4, prepare_request/3, prepare_retransmit/3,
         handle_answer/4, handle_error/4, handle_request/3]).

-include_lib("diameter/include/diameter.hrl").

-define(REALM, "ims.example.org").
-define(SH, #{'Vendor-Id' => [10415], 'Auth-Application-Id' => [16777217]}).
-define(LOOPBACK, {127, 0, 0, 1}).

main([Dictionary, Host | Transport]) ->
    {ok, [Forms]} = diameter_make:codec({path, Dictionary}, [return, forms]),
    {ok, sh, Code} = compile:forms(Forms, []),
    {module, sh} = code:load_binary(sh, Dictionary, Code),
    ok = diameter:start(),
    ok = diameter:start_service(as, [
        {'Origin-Host', Host}, {'Origin-Realm', ?REALM}, {'Vendor-Id', 0}, {'Product-Name', "Erlang AS"},
        {'Supported-Vendor-Id', [10415]},
        {'Vendor-Specific-Application-Id', [[{'Vendor-Id', 10415}, {'Auth-Application-Id', [16777217]}]]},
        {decode_format, map}, {string_decode, false}, {strict_mbit, true},
        %% Only what is received must keep to the grammar, so that a test can leave an AVP out. That makes
        %% each AVP to send a list of values.
        {strict_arities, decode},
        {application, [{alias, base}, {dictionary, diameter_gen_base_rfc6733}, {module, ?MODULE}]},
        {application, [{alias, sh}, {dictionary, sh}, {module, ?MODULE},
                       {answer_errors, callback}, {request_errors, callback}]}]),
    open(Transport),
    serve(Host),
    ok = diameter:stop_service(as).

open(["connect", Port]) ->
    Address = [{raddr, ?LOOPBACK}, {rport, list_to_integer(Port)}],
    {ok, _} = diameter:add_transport(as, {connect, [{transport_config, Address}]});
open(["listen"]) ->
    {ok, Ref} = diameter:add_transport(as, {listen, [{transport_config, [{ip, ?LOOPBACK}, {port, 0}]}]}),
    diameter_reg:wait({diameter_tcp, listener, {Ref, '_'}}),
    [{listen, Port, _}] = diameter_tcp:ports(Ref),
    print(listening, [{"port", text(Port)}]).

serve(Host) ->
    case io:read("") of
        eof ->
            ok;
        {ok, {Command, AVPs}} ->
            Usual = (common(diameter:session_id(Host), Host))#{'Destination-Realm' => [?REALM]},
            ok = diameter:call(as, sh, [Command | maps:merge(Usual, AVPs)], [{timeout, 30000}]),
            serve(Host)
    end.

common(Session, Host) ->
    #{'Session-Id' => [Session], 'Vendor-Specific-Application-Id' => [?SH], 'Auth-Session-State' => [1],
      'Origin-Host' => [Host], 'Origin-Realm' => [?REALM]}.

%% The callbacks of diameter_app.

peer_up(_, {_, #diameter_caps{origin_host = {_, Peer}}}, sh) ->
    print(up, [{"peer", Peer}]),
    sh;
peer_up(_, _, base) ->
    base.

peer_down(_, _, State) -> State.

pick_peer([Peer | _], _, _, _) -> {ok, Peer}.

prepare_request(Packet, _, _) -> {send, Packet}.

prepare_retransmit(Packet, _, _) -> {send, Packet}.

handle_answer(Packet, _, _, _) -> report(Packet).

handle_error(Reason, _, _, _) -> {error, Reason}.

handle_request(#diameter_packet{msg = ['PNR' | #{'Session-Id' := Session}]} = Packet, _, {_, Caps}) ->
    #diameter_caps{origin_host = {Host, _}} = Caps,
    report(Packet),
    {reply, ['PNA' | (common(Session, Host))#{'Result-Code' => [2001]}]}.

%% Output.

report(#diameter_packet{msg = [Name | AVPs], avps = Raw, errors = Errors}) ->
    Faults = Errors ++ [{wrong_m_bit, AVP} || AVP <- lists:flatten(Raw), wrong_m_bit(AVP)],
    print(Name, [{"error", text(Fault)} || Fault <- Faults] ++ fields([], AVPs)).

%% The decoder itself minds the M bit only of an AVP that the grammar doesn't name. Table 6.3.1 leaves that of
%% Supported-Features to the sender.
wrong_m_bit(#diameter_avp{name = Name}) when Name == undefined; Name == 'Supported-Features' ->
    false;
wrong_m_bit(#diameter_avp{name = Name, is_mandatory = Mandatory}) ->
    {_, Flags, _} = sh:avp_header(Name),
    Mandatory /= (Flags band 16#40 /= 0).

fields(Path, #{} = Group) ->
    lists:append([fields(Path ++ [atom_to_list(Name)], Value) || {Name, Value} <- maps:to_list(Group)]);
fields(Path, Values) when is_list(Values) ->
    lists:append([fields(Path, Value) || Value <- Values]);
fields(Path, #diameter_avp{code = Code}) ->
    fields(Path, Code);
fields(Path, Value) ->
    [{lists:append(lists:join("/", Path)), text(Value)}].

text(Value) when is_binary(Value) -> Value;
text(Value) -> lists:flatten(io_lib:format("~0p", [Value])).

print(Name, Fields) -> io:format("> ~s ~s~n", [Name, uri_string:compose_query(Fields)]).
