namespace Pagetide.SystemTests.Network;

/// <summary>
/// The kernel's NFS server, inside the guest and on its loopback. It squashes root, as real exports do.
/// </summary>
public sealed class NfsServer(Node node)
{
    /// <summary>
    /// A tmpfs. Its sparse files take no cache on the server's side, so the server is as good as remote.
    /// </summary>
    public const string Remote = "/dev/shm";

    /// <summary>On ext4, so that serving fills this node's cache.</summary>
    public const string Local = "/data";

    public const string ExportsHolesSince = "5.18";

    private const string RemoteThroughFuse = "/run/remote";

    // Before 5.18 tmpfs allocates the holes that nfsd reads. A FUSE server reads them as any program does.
    private bool NeedsFuse => !node.Options.Kernel.IsAtLeast(ExportsHolesSince);

    private string MountFuse => NeedsFuse
        ? $"modprobe fuse; mkdir {RemoteThroughFuse}; bindfs --xattr-none -o direct_io {Remote} {RemoteThroughFuse}"
        : "";

    public void Start() => node.Check($"""
        if ! mountpoint -q /proc/fs/nfsd; then
          modprobe nfsd
          mount -t nfsd nfsd /proc/fs/nfsd
          mkdir -p /run/rpcbind
          rpcbind
          rpc.mountd
          {MountFuse}
          exportfs -o rw,root_squash,no_subtree_check,fsid=1 localhost:{Exported(Remote)}
          exportfs -o rw,root_squash,no_subtree_check,fsid=2 localhost:{Local}
        fi
        echo 10 | tee /proc/fs/nfsd/nfsv4gracetime /proc/fs/nfsd/nfsv4leasetime || true
        rpc.nfsd 2
        echo Y >/proc/fs/nfsd/v4_end_grace || true
        """);

    public void Stop() => node.Check("rpc.nfsd 0");

    public void Mount(string export, string mountPoint, string options) => node.Change(
        $"mount --mkdir -t nfs -o {options} localhost:{Exported(export)} {mountPoint}",
        undo: $"umount {mountPoint}");

    private string Exported(string directory) => directory == Remote && NeedsFuse ? RemoteThroughFuse : directory;
}
