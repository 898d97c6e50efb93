namespace Pagetide.Linux.Jobs;

/// <summary>Finds the cgroups that are jobs, or may become one by getting a limit.</summary>
internal static class JobGroups
{
    /// <param name="onParent">Gets the directory of each group in which a job may appear, before it is listed.</param>
    public static List<string> Find(CgroupTree tree, Action<string>? onParent = null)
    {
        List<string> groups = [];
        int groupsLeft = CgroupTree.MaxGroups;
        int usersGroupsLeft = 0;
        void Visit(string directory, int depth, bool isUsers)
        {
            if (!isUsers && JobKinds.IsUserManager(directory))
            {
                (isUsers, usersGroupsLeft) = (true, RecordLimits.MaxGroupsOfUser);
            }

            onParent?.Invoke(directory);
            foreach (string child in CgroupTree.ChildrenOf(directory)
                .TakeWhile(_ => (!isUsers || usersGroupsLeft-- > 0) && groupsLeft-- > 0))
            {
                string group = child[tree.Directory.Length..];
                bool holdsJobs = JobKinds.HoldsJobs(group);
                groups.AddRange(holdsJobs || groups.Count >= RecordLimits.MaxJobs ? [] : [group]);
                if (depth < RecordLimits.MaxDepth
                    && (holdsJobs || (JobKinds.Of(group) is null && LimitedCgroup.LimitOf(tree, group) is null)))
                {
                    Visit(child, depth + 1, isUsers);
                }
            }
        }

        Visit(tree.Directory, depth: 1, isUsers: false);
        return groups;
    }
}
