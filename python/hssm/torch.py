"""A PyTorch module that can run under encryption."""

import json
from collections.abc import Sequence

from hssm import _native
from hssm._base import StrPath
from hssm._errors import InputError, ModelError, checked

try:
    import torch
    from torch import Tensor, nn
except ModuleNotFoundError as cause:
    raise ImportError("hssm.torch needs PyTorch: pip install torch") from cause

__all__ = ["HSSM"]

#: The range of an input is this many times the largest that training saw.
HEADROOM = 1.25
#: The range of an input that training never saw. It suits standardised data.
UNSEEN_RANGE = 4.0
#: A slower decay would let an input of any length reach a much larger state.
MAX_DECAY = 0.999


class Block(nn.Module):
    """`w = (1 + G x) · (U x)`, and `h = a h + √(1 - a²) w` with a learned `a` for each channel."""

    def __init__(self, inputs: int, state: int) -> None:
        super().__init__()
        self.gate = nn.Linear(inputs, state, bias=False)
        self.write = nn.Linear(inputs, state, bias=False)
        self.decay_logit = nn.Parameter(torch.linspace(0.0, 4.0, state))

    def decay(self) -> Tensor:
        return MAX_DECAY * torch.sigmoid(self.decay_logit)

    def gain(self) -> Tensor:
        """The factor that gives `h` the variance of one write."""
        return torch.sqrt(1 - self.decay() ** 2)

    def forward(self, x: Tensor) -> Tensor:
        """`[h, w]` at every step."""
        writes = (1 + self.gate(x)) * self.write(x)

        # Each pass doubles the number of writes that a state holds.
        states, reach = writes, 1
        while reach < x.shape[1]:
            earlier = nn.functional.pad(states[:, :-reach], (0, 0, reach, 0))
            states, reach = states + self.decay() ** reach * earlier, 2 * reach
        return torch.cat([self.gain() * states, writes], dim=-1)


class HSSM(nn.Module):
    """Stacked blocks with public decays, from `[examples, steps, features]` to `[examples, outputs]`.

    Train it in a loop of your own, and then `export` it:

    >>> net = hssm.torch.HSSM(features=8, state=16, layers=2, outputs=3)
    >>> optimiser = torch.optim.AdamW(net.parameters(), 0.01, weight_decay=0.1)
    >>> for x, y in batches:
    ...     optimiser.zero_grad()
    ...     torch.nn.functional.cross_entropy(net(x), y).backward()
    ...     optimiser.step()
    >>> net.export("m", labels=["a", "b", "c"])
    >>> hssm.load("m").predict(x, encrypted=True)

    Each block computes a write `w` and a state `h`, with a learned decay `a` for each channel:

        w = (1 + G x) · (U x)        h = a · h + √(1 - a²) · w

    It hands `[h, w]` to the next block, and the scores are a linear map of the last block's final
    `h`. Leading zero steps change nothing, so pad shorter examples at their start.

    Encryption needs bounded inputs. In training mode the module notes the largest size of each
    feature. In either mode it clips at 1.25 times that, or at 4 if it has seen none. The exported
    client clips alike, so its scores are the module's but for 32-bit rounding.

    Each block squares the range of the one before, and a larger range needs larger encryption
    parameters. So standardise the inputs, train with weight decay, and start with two layers.

    It has been run only on the CPU.

    Args:
        features: The values in a step. Standardise them.
        state: The channels of each block.
        layers: The number of blocks.
        outputs: The number of scores.
    """

    largest: Tensor

    def __init__(
        self, features: int, *, state: int = 16, layers: int = 2, outputs: int = 1
    ) -> None:
        super().__init__()
        if min(features, state, layers, outputs) < 1:
            raise InputError("features, state, layers and outputs must each be at least 1")
        widths = [features] + [2 * state] * (layers - 1)
        self.blocks = nn.ModuleList(Block(width, state) for width in widths)
        self.readout = nn.Linear(state, outputs)
        self.register_buffer("largest", torch.zeros(features))

    def forward(self, x: Tensor) -> Tensor:
        """The scores after the last step."""
        self._check(x)
        if self.training:
            self.calibrate(x)
        x = torch.clamp(x, -self._range(), self._range())
        for block in self.blocks:
            x = block(x)
        scores: Tensor = self.readout(x[:, -1, : self.readout.in_features])
        return scores

    def calibrate(self, examples: Tensor) -> None:
        """Widens the ranges of the inputs to hold these examples, as a training step does."""
        self._check(examples)
        sizes = examples.detach().abs().nan_to_num(0.0, 0.0).amax(dim=(0, 1))
        self.largest.copy_(torch.maximum(self.largest, sizes.to(self.largest)))

    @checked
    def export(
        self,
        folder: StrPath,
        labels: Sequence[object] | None = None,
        *,
        examples: Tensor | None = None,
        multi_label: bool = False,
    ) -> None:
        """Plans the module's encryption, and writes the folder that `hssm.load` and `infer` read.

        Args:
            folder: A model that is there already is replaced.
            labels: A name for each output; by default its number. A single output `s` is a
                regression, unless it is given two labels: their scores are then `-s` and `s`.
            examples: More inputs for the ranges to hold, besides those of training.
            multi_label: An example has each label whose score is positive.

        Raises:
            ModelError: If no secure parameters hold the module. It says what to shrink.
        """
        names, task = self._labels(labels, multi_label)
        if examples is not None:
            self.calibrate(torch.as_tensor(examples))
        if not all(weight.isfinite().all() for weight in self.parameters()):
            raise ModelError(
                "a weight is not finite, so training diverged; lower its learning rate"
            )

        scaler = {"mean": [0] * len(self.largest), "deviation": self._range().tolist(), "window": 1}
        encoder = {
            "version": 2,
            "labels": names,
            "layout": "per_token",
            "input": {"samples": scaler},
            "direct": True,
            "memory": {"schema": {"task": task}},
        }
        header = {"version": 1, "architecture": "multi-decay", "steps": None}
        tensors = {
            name: (
                list(tensor.shape),
                tensor.detach().cpu().float().numpy().astype("<f4").tobytes(),
            )
            for name, tensor in self._tensors().items()
        }
        try:
            model = _native.Model.plan(json.dumps(header), tensors, json.dumps(encoder))
        except ModelError as cause:
            raise ModelError(f"{cause}. {self._advice()}") from None
        model.save(folder)

    def _check(self, x: Tensor) -> None:
        if x.dim() != 3 or x.shape[2] != len(self.largest) or x.numel() == 0:
            expected = f"[examples, steps, {len(self.largest)}]"
            raise InputError(f"the input has the shape {list(x.shape)}, not {expected}")

    def _range(self) -> Tensor:
        return torch.where(self.largest > 0, HEADROOM * self.largest, UNSEEN_RANGE)

    def _labels(self, labels: Sequence[object] | None, multi_label: bool) -> tuple[list[str], str]:
        outputs = self.readout.out_features
        default = range(outputs) if outputs > 1 else ["value"]
        names = [str(label) for label in (default if labels is None else labels)]
        counts = (outputs,) if outputs > 1 else (1, 2)
        if len(names) not in counts or len(set(names)) != len(names):
            raise InputError(f"the module has {outputs} outputs; give each a label of its own")
        if multi_label and outputs == 1:
            raise InputError("multi_label needs at least 2 outputs")
        if len(names) == 1:
            return names, "regress"
        return names, "multi-label" if multi_label else "classify"

    def _tensors(self) -> dict[str, Tensor]:
        """The weights under their names in `model.safetensors`.

        The client divides its inputs by their ranges, and a stored state has no gain. So the maps
        that read either are multiplied by those.
        """
        tensors: dict[str, Tensor] = {}
        state, factors = self.readout.in_features, self._range()
        for layer, block in enumerate(self.blocks):
            assert isinstance(block, Block)
            maps = {
                "input": (torch.ones_like(factors), torch.zeros_like(factors)),
                "gate": (block.gate.weight * factors, torch.zeros(state)),
                "write": (block.write.weight * factors, torch.zeros(state)),
            }
            if layer + 1 < len(self.blocks):
                # A second track with the decay 0 hands the write itself on.
                decay = torch.stack([block.decay(), torch.zeros_like(block.decay())])
                maps["output"] = (torch.ones(2 * state), torch.zeros(2 * state))
                factors = torch.cat([block.gain(), torch.ones_like(block.gain())])
            else:
                decay = block.decay().unsqueeze(0)
                maps["output"] = (self.readout.weight * block.gain(), self.readout.bias)

            prefix = f"blocks.{layer}"
            for name, (weight, bias) in maps.items():
                tensors |= {f"{prefix}.{name}.weight": weight, f"{prefix}.{name}.bias": bias}
            tensors[f"{prefix}.gate.polynomial"] = torch.tensor([1.0, 1.0, 0.0])
            tensors[f"{prefix}.write.polynomial"] = torch.tensor([0.0, 1.0, 0.0])
            tensors[f"{prefix}.decay"] = decay
        return tensors

    def _advice(self) -> str:
        maps = (module for module in self.modules() if isinstance(module, nn.Linear))
        weight = max(linear.weight.abs().max().item() for linear in maps)
        return (
            f"Each block squares the range of the one before. Shrink layers (now {len(self.blocks)}), "
            f"the weights (up to {weight:.2g}; train with weight decay), "
            f"or the inputs (up to {self._range().max().item():.2g}; standardise and clip them)"
        )
