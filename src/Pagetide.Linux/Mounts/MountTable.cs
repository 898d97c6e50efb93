namespace Pagetide.Linux.Mounts;

/// <summary>
/// Mounts by id, in whichever namespace, from mountinfo files read at most once a second. For one thread.
/// </summary>
internal sealed class MountTable
{
    private readonly Dictionary<long, Mount?> _byId = [];
    private List<Mount>? _own;
    private TimeSpan _expiresAt;

    public List<Mount> Own
    {
        get
        {
            Expire();
            return _own ??= Mount.ReadAll(Environment.ProcessId);
        }
    }

    /// <summary>The mount that a path lies on, by its text alone. Of those on one point, the last is on top.</summary>
    public static Mount? Holding(string path, List<Mount> mounts) =>
        Enumerable.Reverse(mounts).Where(mount => PathFilter.IsUnder(path, mount.RawPoint)).MaxBy(
            mount => mount.RawPoint.Length);

    public static Mount WithLayersPlaced(Mount mount, List<Mount> mounts) => mount with
    {
        HasLocalLayers = mount.IsOverlay && mount.Layers.Length > 0 && Array.TrueForAll(mount.Layers, layer =>
            Holding(layer, mounts) is { Kind: FileSystemKind.Local } or { Type: "tmpfs" }),
    };

    /// <summary>A process under chroot shares pagetide's mounts, but does not list those outside its root.</summary>
    public Mount? Find(int process, long id)
    {
        Expire();
        if (!_byId.TryGetValue(id, out Mount? mount) || mount is null)
        {
            mount = Own.Find(own => own.Id == id) ?? (_byId.ContainsKey(id) ? null : Mount.Find(process, id));
            _byId[id] = mount = mount is null ? null : WithLayersPlaced(mount, Own);
        }

        return mount;
    }

    private void Expire()
    {
        if (Clock.Now >= _expiresAt)
        {
            _byId.Clear();
            (_own, _expiresAt) = (null, Clock.Now + Cadence.MountTableLifetime);
        }
    }
}
