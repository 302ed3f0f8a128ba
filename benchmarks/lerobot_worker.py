"""The half of `lerobot_format.py` that runs in LeRobot's environment, without seiko-drake."""

import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import torch
from lerobot.datasets.dataset_tools import delete_episodes, merge_datasets
from lerobot.datasets.lerobot_dataset import LeRobotDataset
from lerobot.policies.act.configuration_act import ACTConfig
from lerobot.policies.factory import make_policy, make_pre_post_processors
from lerobot.utils.import_utils import get_safe_default_video_backend

folder, frames = Path(sys.argv[1]), int(sys.argv[2])
options = {"root": folder / "dataset", "depth_output_unit": "m"}
dataset = LeRobotDataset("local/test", **options)
items = [dataset[k] for k in range(len(dataset))]
assert (len(items), dataset.num_episodes) == (frames, 4)
assert (items[0]["task"], items[-1]["task"]) == ("raise the hand", "lève la main")
print(f"lerobot {version('lerobot')} read all {frames} frames of {dataset.num_episodes} episodes")

print(f"its decoder is {get_safe_default_video_backend()}")

errors = {"colour": [], "depth": []}
for name, picture in np.load(folder / "seen.npz").items():
    index, key = name.split()
    loaded = items[int(index)][key].permute(1, 2, 0).numpy()
    if key.endswith("depth"):
        errors["depth"].append(1e3 * abs(loaded - np.minimum(picture, 10)).max())
    else:
        errors["colour"].append(abs(255 * loaded - picture).mean())
print(
    f"beside {len(errors['colour'])} live pictures: colours within {max(errors['colour']):.1f} of "
    f"255 on average, and every depth within {max(errors['depth']):.1f} mm"
)
assert max(errors["colour"]) < 3 and max(errors["depth"]) < 2

for key in ("observation.state", "action", "action.joints", "object_pose"):
    values = torch.stack([item[key] for item in items]).double().numpy()
    assert len(dataset.features[key]["names"]) == values.shape[1]
    for name in ("min", "max", "mean", "std"):
        expected = getattr(values, name)(axis=0)
        np.testing.assert_allclose(dataset.meta.stats[key][name], expected, atol=1e-6)
print("the statistics are those of the frames")

small = {"dim_model": 32, "dim_feedforward": 32, "n_encoder_layers": 1, "n_vae_encoder_layers": 1}
config = ACTConfig(
    chunk_size=5, n_action_steps=5, pretrained_backbone_weights=None, device="cpu", **small
)
for key in dataset.meta.depth_keys:  # ACT takes colours alone
    del dataset.meta.features[key]
policy = make_policy(config, dataset.meta)
prepare, _ = make_pre_post_processors(config, dataset_stats=dataset.meta.stats)
ahead = {"action": [k / dataset.fps for k in range(5)]}
chunks = LeRobotDataset("local/test", delta_timestamps=ahead, **options)
loss, _ = policy(prepare(next(iter(torch.utils.data.DataLoader(chunks, 2, shuffle=True)))))
loss.backward()
assert loss.isfinite()
print(f"ACT takes a training step, on {', '.join(config.input_features)}")

fewer = delete_episodes(chunks, [2], folder / "fewer", "local/fewer")
merged = merge_datasets([chunks, fewer], "local/merged", folder / "merged")
assert merged.num_episodes == 7 and merged[len(merged) - 1]["task"] == "lève la main"
print("LeRobot's tools delete an episode, and merge two such datasets")
