using System.Runtime.CompilerServices;
using System.Text;

namespace Pagetide.Linux.Cgroups;

/// <summary>The hierarchy that holds one controller.</summary>
internal sealed record CgroupTree(string Directory, bool IsV2)
{
    public static CgroupTree? Find(KernelRoot root, string controller)
    {
        string top = root.PathOf("sys/fs/cgroup");
        foreach (string directory in (string[])[top, top + "/unified"])
        {
            if (KernelFile.ReadText(directory + "/cgroup.controllers").Split(' ').Contains(controller))
            {
                return new(directory, IsV2: true);
            }
        }

        return System.IO.Directory.Exists($"{top}/{controller}") ? new($"{top}/{controller}", IsV2: false) : null;
    }

    /// <summary>
    /// The only walk of a tree: a group and those below it, shallow ones first, within the table's bounds.
    /// </summary>
    /// <param name="enters">Called for each group just before it would be listed.</param>
    public List<GroupEntry> Walk(string top = "/", Func<GroupEntry, bool>? enters = null)
    {
        List<GroupEntry> groups = [new(top, Inode: 0)];
        List<StrongBox<int>?> allowances = [null];
        for (int i = 0; i < groups.Count; i++)
        {
            string parent = groups[i].Path.TrimEnd('/');
            if (parent.AsSpan().Count('/') >= GroupTable.MaxDepth || enters?.Invoke(groups[i]) == false)
            {
                continue;
            }

            StrongBox<int>? allowance =
                allowances[i] ?? (JobKinds.IsUserManager(parent) ? new(GroupTable.MaxGroupsOfUser) : null);
            using DirectoryReader entries = DirectoryReader.Open(Directory + parent);
            while (groups.Count < GroupTable.MaxGroups && entries.MoveNext())
            {
                if (entries.IsDirectory && (allowance is null || allowance.Value-- > 0))
                {
                    groups.Add(new($"{parent}/{Encoding.UTF8.GetString(entries.Name[..^1])}", entries.Inode));
                    allowances.Add(allowance);
                }
            }
        }

        return groups;
    }

    /// <summary>Those of the group itself, up to the most that a survey reads.</summary>
    public List<int> ReadProcesses(string group)
    {
        List<int> processes = [];
        using LineReader lines = LineReader.Open(DirectoryOf(group) + "/cgroup.procs");
        while (processes.Count < ProcessNews.MaxProcesses && lines.TryRead(out ReadOnlySpan<byte> line))
        {
            processes.AddRange(int.TryParse(line, out int process) && process > 0 ? [process] : []);
        }

        return processes;
    }

    // 4:memory:/slurm/uid_1000/job_7
    // 0::/system.slice/slurmstepd.scope/job_7
    public static string? ParseMembership(ReadOnlySpan<byte> text, bool isV2, string namespaceRoot = "")
    {
        foreach (string line in Encoding.UTF8.GetString(text).Split('\n'))
        {
            // A group outside this process's cgroup namespace is shown with "..".
            if (line.Split(':', 3) is [_, string controllers, ['/', ..] path]
                && (isV2 ? controllers.Length == 0 : controllers.Split(',').Contains("memory")))
            {
                return namespaceRoot.Length > 0 ? Path.GetFullPath(namespaceRoot + path.TrimEnd('/'))
                    : path.Split('/').Contains("..") ? null
                    : path;
            }
        }

        return null;
    }

    public string? MemoryGroupOf(int process)
    {
        // Finding it reads other files into the same buffer.
        string namespaceRoot = CgroupNamespace.Root;
        return ParseMembership(KernelFile.Read($"/proc/{process}/cgroup"), IsV2, namespaceRoot);
    }

    public string DirectoryOf(string group) => Directory + group.TrimEnd('/');
}
