import numpy as np
import pytest
import torch

import hssm


def exported(net, folder, *args, **kwargs):
    net.export(folder, *args, **kwargs)
    return hssm.load(folder)


def test_a_module_from_the_users_own_loop_runs_encrypted(tmp_path, infer):
    torch.manual_seed(1)
    # The label is whether two channels go together, which takes a product to see.
    y, x = torch.arange(90) % 3, torch.randn(90, 12, 4)
    x[:, :, 1] = x[:, :, 0] * (y[:, None] - 1) + 0.1 * x[:, :, 1]
    net = hssm.torch.HSSM(features=4, state=8, layers=2, outputs=3)
    optimiser = torch.optim.AdamW(net.parameters(), 0.01, weight_decay=0.1)
    for _ in range(150):
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(net(x), y).backward()
        optimiser.step()

    model = exported(net.eval(), tmp_path / "m", labels=["against", "apart", "with"])
    assert (model.predict(x) == model.classes_[y]).mean() > 0.9

    # Other lengths, and values beyond the ranges, which both clip alike.
    for unseen in (
        x,
        torch.randn(3, 1, 4),
        torch.randn(3, 70, 4),
        9 * torch.randn(3, 5, 4).round(),
    ):
        scores = net(unseen).detach()
        np.testing.assert_allclose(model.decision_function(unseen), scores, atol=1e-4, rtol=1e-5)
    found = model.decision_function(x[:4], encrypted=True)
    np.testing.assert_allclose(found, net(x[:4]).detach(), atol=1e-3)

    np.save(tmp_path / "x.npy", x[:2].numpy())
    report = infer("--model=m", "--input=x.npy")
    assert [each["label"] for each in report["predictions"]] == model.predict(x[:2]).tolist()


def test_one_output_is_a_number_unless_it_has_two_labels(tmp_path):
    torch.manual_seed(1)
    net, x = hssm.torch.HSSM(features=2, state=3, layers=1).double(), torch.randn(5, 6, 2).double()
    scores = net(x).detach()[:, 0]
    np.testing.assert_allclose(exported(net, tmp_path).predict(x), scores, atol=1e-4)
    two = exported(net, tmp_path, ["no", "yes"])
    np.testing.assert_allclose(two.decision_function(x), 2 * scores, atol=1e-4)
    with pytest.raises(hssm.InputError, match="1 outputs"):
        net.export(tmp_path, ["a", "b", "c"])


def test_ranges_follow_training_and_the_state_dict_but_not_evaluation():
    net, x = hssm.torch.HSSM(features=2), torch.tensor([[[1.0, -20.0]]])
    net(x)
    net.eval()(100 * x)
    copy = hssm.torch.HSSM(features=2)
    copy.load_state_dict(net.state_dict())
    assert copy.largest.tolist() == [1.0, 20.0]


def test_leading_zero_steps_change_nothing():
    net, x = hssm.torch.HSSM(features=2, outputs=2), torch.randn(3, 5, 2)
    torch.testing.assert_close(net(torch.nn.functional.pad(x, (0, 0, 4, 0))), net(x))


def test_it_makes_no_tensor_on_another_device():
    net = hssm.torch.HSSM(features=2, outputs=3).to("meta")
    assert net(torch.empty(4, 9, 2, device="meta")).shape == (4, 3)


def test_a_module_that_cannot_be_planned_is_told_what_to_shrink(tmp_path):
    with pytest.raises(hssm.ModelError, match=r"Shrink layers \(now 8\)"):
        hssm.torch.HSSM(features=2, state=2, layers=8).export(tmp_path / "m")
    assert not (tmp_path / "m").exists()
