using System.Runtime.InteropServices;

namespace Pagetide.Core.Groups;

/// <summary>A group of the table, seen as a pool.</summary>
internal static class GroupMemory
{
    public static PoolSample Of(Group group)
    {
        // Between two readings of its figures, a change of its usage is taken for cache.
        ref readonly CgroupSample sample = ref group.Sample;
        long changeBytes = sample.UsedBytes - sample.UsedAtFiguresBytes;
        long? ceilingBytes = group.HasOwnLimit ? sample.CeilingBytes : null;

        // v1 adds stacks and page tables to the slab, and those must not push out all of the cache.
        long slabBytes = sample.IsV2 ? sample.SlabBytes : Math.Min(sample.SlabBytes, group.CapBytes / 2 ?? 0);
        return new()
        {
            Id = PoolId.ForGroup(group.Path),
            TotalBytes = ceilingBytes ?? 0,
            FreeBytes = Math.Max(0, ceilingBytes - sample.UsedBytes ?? 0),
            CacheBytes = Math.Max(0, sample.CacheBytes + changeBytes),
            ColdBytes = Math.Max(0, sample.ColdBytes + changeBytes),
            DirtyBytes = sample.DirtyBytes,
            WritebackBytes = sample.WritebackBytes,
            MappedBytes = sample.MappedBytes,
            ProtectedBytes = ProtectedBytes(group),
            ForbidsSwap = ForbidsSwap(group),
            CapBytes = group.CapBytes,
            CappedBytes = Math.Max(0, sample.CacheBytes + slabBytes + Math.Min(0, changeBytes)),
        };
    }

    /// <summary>
    /// The cache that its children protect. Deeper groups share what those have, and the kernel ignores a group's own
    /// protection when it reclaims from that group.
    /// </summary>
    private static long ProtectedBytes(Group group)
    {
        long bytes = 0;
        foreach (Group child in group.Children)
        {
            ref readonly CgroupSample sample = ref child.Sample;
            bytes += Math.Clamp(
                sample.CacheBytes + sample.UsedBytes - sample.UsedAtFiguresBytes, 0, sample.ProtectionBytes);
        }

        return bytes;
    }

    /// <summary>Shares the top groups' protected cache among the nodes.</summary>
    /// <returns>Whether some of it has only memory.low to protect it.</returns>
    public static bool Protect(List<PoolSample> nodes, Group root, long machineCacheBytes)
    {
        long bytes = ProtectedBytes(root);
        foreach (ref PoolSample node in CollectionsMarshal.AsSpan(nodes))
        {
            node.ProtectedBytes = (long)(bytes * Math.Min(1, (double)node.CacheBytes / Math.Max(1, machineCacheBytes)));
        }

        return bytes > 0 && root.Children.Exists(
            static child => child.Sample.LowBytes > child.Sample.MinBytes && child.Sample.CacheBytes > 0);
    }

    public static bool ForbidsSwap(Group group) =>
        group.Sample.ForbidsSwap && (group.Sample.IsV2 || group.Children.TrueForAll(ForbidsSwap));
}
