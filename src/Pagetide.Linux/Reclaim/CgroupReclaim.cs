using System.Collections.Concurrent;

namespace Pagetide.Linux.Reclaim;

/// <summary>Frees the oldest cache of one cgroup, on v1 or v2, and never swaps.</summary>
internal sealed class CgroupReclaim(KernelRoot root, BackendProbes probes)
{
    // Each has learned how fast its group's pages are freed.
    private readonly ConcurrentDictionary<string, ForceEmpty> _v1Groups = [];

    /// <summary>Blocks until the kernel is done. Returns 0 or the error number.</summary>
    /// <inheritdoc cref="ReclaimWrite" path="/param"/>
    public int Write(string group, long bytes, long reclaimableBytes, out long freedBytes)
    {
        freedBytes = 0;
        if (probes.Cgroup is not { Tree: CgroupTree tree } probe)
        {
            return Errno.ENOENT;
        }

        string directory = tree.DirectoryOf(group);
        bool canForbidSwap = probe.Support == ReclaimSupport.WithSwappiness;

        // Swap may have been turned on since the last probe.
        if (!canForbidSwap && new Swap(root).IsPossible(!tree.IsV2) && !LimitedCgroup.ForbidsSwap(directory, tree.IsV2))
        {
            probes.Wake();
            return Errno.EPERM;
        }

        if (_v1Groups.Count > LimitList.MaxLimits)
        {
            _v1Groups.Clear();
        }

        return tree.IsV2
            ? ReclaimFile.Write(directory + "/memory.reclaim", bytes, canForbidSwap)
            : _v1Groups.GetOrAdd(directory, path => new(path)).Write(bytes, reclaimableBytes, out freedBytes);
    }
}
