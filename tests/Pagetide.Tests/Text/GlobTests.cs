namespace Pagetide.Tests.Text;

public class GlobTests
{
    [Theory]
    [InlineData("/scratch", "/scratch/a/b", true)]
    [InlineData("/scratch/", "/scratch", true)]
    [InlineData("/scratch", "/scratch2/a", false)]
    [InlineData("/home/*/db", "/home/ann/db/table", true)]
    [InlineData("/home/*/db", "/home/ann/x/db", false)]
    [InlineData("/home/**/db", "/home/ann/x/db/table", true)]
    [InlineData("/home/**/db", "/home/db", true)]
    [InlineData("/**/*.nc", "/a/b/out.nc", true)]
    [InlineData("/**/*.nc", "/a/b/out.ncx", false)]
    [InlineData("/job_[0-4]?", "/job_37/step_0", true)]
    [InlineData("/job_[!0-4]?", "/job_37", false)]
    [InlineData("/run[1]", "/run[1]/file", true)]
    [InlineData("/open[", "/open[", true)]
    [InlineData(@"/a\x2db.slice/*", @"/a\x2db.slice/c.service", true)]
    public void A_pattern_covers_what_a_shell_would_match_and_all_below(string pattern, string path, bool covers) =>
        Assert.Equal(covers, Glob.Covers(pattern, path));
}
