import json

from support.http import with_page


def answers(rig, question=b"fieldnode?"):
    rig.net.datagrams.clear()
    rig.net.send_datagram(question, 28502)
    rig.run(1100)
    return [json.loads(data) for data, to in rig.net.datagrams if to[0] == "192.0.2.50"]


def test_only_the_question_is_answered():
    rig = with_page(name="well")
    assert [answer["name"] for answer in answers(rig)] == ["well"]
    assert not answers(rig, b"fieldnode? and more") and not answers(rig, b"")


def test_it_takes_no_masters_place_on_an_esp32():
    rig = with_page("esp32-s3", web=None)
    rig.run(2000)  # until the first ping is over
    masters = [rig.connect() for _ in range(8)]
    rig.run(11_000)
    assert all(master.ask("03 0000 0001") == "03 02 00 08" for master in masters[1:])
    assert rig.connect().ask("03 0000 0001") == "03 02 00 08" and not answers(rig)
    masters[1].peer.close()
    rig.run(1100)
    assert answers(rig)
